"""Decide a theorem that is one statement, or several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any

from smokelib.algebra.roots import cases
from smokelib.claims.checks import Check
from smokelib.claims.context import Context
from smokelib.claims.rules.lyapunov import GloballyStable
from smokelib.claims.rules.statement import Rule, Statement
from smokelib.errors import Undecided
from smokelib.models.model import Model

Statements = Statement | Sequence[Statement]


@dataclass(frozen=True)
class Decision:
    """The `checks` by which a `rule` decided a theorem. If one fails, it is a counterexample."""

    rule: str
    formal: str
    setting: str  # what `formal` takes for granted
    checks: list[Check]


def parts(statements: Statements) -> list[Statement]:
    """Return one statement or several as a list, and refuse anything else."""
    found = list(statements) if isinstance(statements, list | tuple) else [statements]
    if not found or not all(isinstance(part, Statement) for part in found):
        raise TypeError("a claim is a statement, such as LocallyStable(…), or a list of them.")
    return found  # type: ignore[return-value]


def with_hints(statements: list[Statement], **hints: Any) -> list[Statement]:
    """Hand a Lyapunov function and its terms to the statement that needs them."""
    hints = {name: hint for name, hint in hints.items() if hint is not None}
    if hints and sum(isinstance(part, GloballyStable) for part in statements) != 1:
        raise TypeError("lyapunov= and terms= go with one GloballyStable(…).")
    return [replace(x, **hints) if isinstance(x, GloballyStable) else x for x in statements]


def reading(context: Context | None, model: Model | None) -> Context:
    """Return the audit's context, with another model if one is given."""
    if model is not None:
        return Context(model) if context is None else replace(context, model=model)
    if context is None:
        raise TypeError("this needs a model. Begin with Audit(name, model).")
    return context


def decided(statements: list[Statement], context: Context | None, point: Any = None) -> Decision:
    """Prove all the statements, or refute one. Otherwise raise `Undecided`."""
    rules = [statement._judged_in(_own(statement, context)) for statement in statements]
    checks: list[Check] = []
    gap = None
    for rule in rules:
        try:
            found = _checks(rule, point)
        except Undecided as error:
            gap = gap or Undecided(f"{rule.statement.rule}: {error}")
            continue
        if not all(found):
            return _decision(rules, found, rule)
        checks += found
    if gap:
        raise gap
    return _decision(rules, list({(str(c), c.printed.value): c for c in checks}.values()))


def _checks(rule: Rule, point: Any) -> list[Check]:
    """Decide one statement. A chapter may use one that it has proved again, in a repair."""
    problem = rule.formal(), rule.statement, rule.context
    for earlier, proof in rule.context.proofs if point is None else []:
        if earlier == problem:
            return proof
    found = (point is None and _case_by_case(rule)) or rule.decide(point)
    if all(found):
        rule.context.proofs.append((problem, found))
    return found


def _case_by_case(rule: Rule) -> list[Check]:
    """Decide each case of a hypothesis such as max(a, b) > 1. Return nothing if that fails."""
    choices = list(product(*map(cases, rule.context.relations(rule.typed))))
    assumed = [h for h in rule.statement.given if isinstance(h, Statement)]
    checks: list[Check] = []
    for choice in choices if len(choices) > 1 else []:
        narrower = replace(rule.statement, given=[*chain(*choice), *assumed])
        try:
            found = narrower._judged_in(rule.context).decide()
        except Undecided:
            return []
        if not all(found):
            return found
        checks += found
    return checks


def _own(statement: Statement, context: Context | None) -> Context:
    own = reading(context, statement.model)
    if statement.assuming is None:
        return own
    bare = replace(own.model, assumptions=())
    return replace(own, model=bare, assuming=tuple(statement.assuming))


def _decision(rules: list[Rule], checks: list[Check], refuted: Rule | None = None) -> Decision:
    names = (rule.statement.rule for rule in ([refuted] if refuted else rules))
    mark = " This is the part that fails." * (len(rules) > 1)
    formal = []
    for earlier, rule in zip([None, *rules], rules, strict=False):
        goes_on = earlier is not None and earlier.premise() == rule.premise()
        text = f"Also, {rule.conclusion()}." if goes_on else rule.formal()
        formal.append(text + mark * (rule is refuted))
    setting = (sentence for rule in rules for sentence in rule.setting())
    return Decision(
        ", ".join(dict.fromkeys(names)),
        "\n".join(formal),
        " ".join(dict.fromkeys(setting)),
        checks,
    )
