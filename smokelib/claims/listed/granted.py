"""What a paper takes for granted, though its file does not say so."""

import sympy as sp

from smokelib.algebra.signs import proves, true_at
from smokelib.claims.context import Context
from smokelib.claims.spectrum import coefficients_of
from smokelib.models.model import Model
from smokelib.models.notation import tidy


def granted(model: Model) -> list[sp.Rel]:
    """Return the conditions that keep a model meaningful, less those that its file ensures."""
    context = Context(model)
    stated = [*context.bounds, *context.standing]
    shares = [*context.shares, *(x for x in _birth_shares(model) if not proves(x, stated))]
    return list(dict.fromkeys([*shares, *_needs_contact(model, [*stated, *shares])]))


def _birth_shares(model: Model) -> list[sp.Rel]:
    """Return p < 1 where a state with births b loses pbI of them, to be born infected."""
    found = []
    for flow in model.flows:
        if flow.source is None or flow.source in model.infected:
            continue
        births = (f.rate for f in model.flows if (f.source, f.target) == (None, flow.source))
        rates = model.expand(sp.Tuple(*births)).free_symbols
        for term in sp.Add.make_args(sp.expand_mul(model.expand(flow.rate))):
            factor, cause = term.as_independent(*model.states, as_Add=False)
            share = factor.xreplace(dict.fromkeys(rates, sp.S.One))
            if cause in model.infected and share != factor and share in model.values:
                found += [sp.Lt(share, 1, evaluate=False)] * bool(model.values[share] < 1)
    return found


def _needs_contact(model: Model, known: list[sp.Rel]) -> list[sp.Rel]:
    """Return what makes infection die out with nobody at risk, if it does at the file's values.

    Bacteria in water die faster than they divide, and infected births replace only some of the
    infected. Elsewhere they grow without bound, and no theorem is meant for such values.
    """
    infected, healthy = model.infected, {*model.states} - {*model.infected}
    if not any(flow.new and model.expand(flow.rate).has(*healthy) for flow in model.flows):
        return []
    A = sp.zeros(len(infected))
    for flow in model.flows:
        rate = model.expand(flow.rate)
        slopes = sp.Matrix([[rate.diff(x) for x in infected]])
        if slopes.has(*model.states):
            if flow.source in infected and not rate.has(*healthy):  # such as a saturating cure
                return []
            continue
        for end, sign in ((flow.source, -1), (flow.target, 1)):
            if end in infected:
                A[infected.index(end), :] += sign * slopes
    minors = (
        tidy(coefficients_of(A.extract(rows[:k], rows[:k]))[-1])
        for rows in A.strongly_connected_components()
        for k in range(1, len(rows) + 1)
    )
    needed = [x for m in minors if not proves(x := sp.Gt(m, 0, evaluate=False), known)]
    return needed if all(true_at(x, model.values) for x in needed) else []
