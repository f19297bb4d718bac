"""Sort the named things of an SBML model into states, parameters and definitions."""

from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from smokelib.errors import ModelError
from smokelib.models.expressions import NAME, exact, substitute
from smokelib.models.fields import known, place
from smokelib.models.mathml import MathReader, finite
from smokelib.models.reactions import Reaction

Formulas = dict[sp.Symbol, sp.Expr]


class Quantities:
    """The mathematics of an SBML model, in SymPy.

    A species means what its id means in the file's formulas: a concentration, unless it has only
    substance units. `spelling` renames ids, if the result is a set of distinct names.
    """

    def __init__(self, sbml: Any, spelling: Mapping[str, str]) -> None:
        self.sbml = sbml
        ids = _ids(sbml)
        spelt = [spelling.get(id_, id_) for id_ in ids]
        spelt = spelt if len({*spelt}) == len(ids) and all(map(NAME.fullmatch, spelt)) else ids
        self.names = dict(zip(ids, map(sp.Symbol, spelt), strict=True))
        self.taken = {x.name for x in self.names.values()}
        self.time = self._fresh("t", "time")
        functions = {f.getId(): f for f in sbml.getListOfFunctionDefinitions()}
        self.math = MathReader(functions, self.time)
        self.starts: Formulas = {}  # each value at time 0, perhaps as a formula
        self.rules: Formulas = {}  # what holds at all times
        self.slopes: Formulas = {}  # rate rules
        self.scales: Formulas = {}  # the change in a species for each unit of a reaction
        self.changes: dict[sp.Symbol, Formulas] = {}  # the net stoichiometry of each reaction
        self.notes: list[str] = []
        self._read_rules()
        self._read_values()
        self._read_reactions()
        self._fix_switches()
        self.states = self._states()
        self.values: Formulas = {}
        self.initial: Formulas = {}
        self.definitions: Formulas = {}
        self._settle()

    def reaction(self, id_: str, new: bool) -> Reaction:
        symbol = self.names[id_]
        return Reaction(self.rules[symbol], self.changes[symbol], new)

    def _fresh(self, *wishes: str) -> sp.Symbol:
        name = next((wish for wish in wishes if wish not in self.taken), wishes[-1])
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return sp.Symbol(name)

    def _symbol(self, id_: str, kind: str) -> sp.Symbol:
        return self.names[known(id_, self.names, kind)]

    def _read_rules(self) -> None:
        for rule in self.sbml.getListOfRules():
            with place(f"the rule for {rule.getVariable()}"):
                x = self._symbol(rule.getVariable(), "variable")
                if x in self.rules or x in self.slopes:
                    raise ModelError("it is given twice. Remove one.")
                formulas = self.slopes if rule.isRate() else self.rules
                formulas[x] = self.math.read(rule.getMath(), self.names)
        for assignment in self.sbml.getListOfInitialAssignments():
            with place(f"the initial assignment to {assignment.getSymbol()}"):
                x = self._symbol(assignment.getSymbol(), "variable")
                if x in self.rules or x in self.starts:
                    raise ModelError("it has a rule or an assignment already. Remove one.")
                self.starts[x] = self.math.read(assignment.getMath(), self.names)

    def _start(self, x: sp.Symbol, value: float, unit: sp.Expr = sp.S.One) -> None:
        """Record the value of an attribute, which any assignment overrides."""
        if x not in self.starts and x not in self.rules:
            with place(x.name):
                self.starts[x] = finite(value) * unit

    def _read_values(self) -> None:
        sizes = {}
        for compartment in self.sbml.getListOfCompartments():
            x = self.names[compartment.getId()]
            self._start(x, compartment.getSize() if compartment.isSetSize() else 1.0)
            sizes[compartment.getId()] = x if compartment.getSpatialDimensionsAsDouble() else 1
        for parameter in self.sbml.getListOfParameters():
            if parameter.isSetValue():
                self._start(self.names[parameter.getId()], parameter.getValue())
        for species in self.sbml.getListOfSpecies():
            x = self.names[species.getId()]
            with place(f"species {x}"):
                size = sp.S(sizes[known(species.getCompartment(), sizes, "compartment")])
                factor = species.getConversionFactor() or self.sbml.getConversionFactor()
                per_amount = sp.S.One if species.getHasOnlySubstanceUnits() else 1 / size
                self.scales[x] = per_amount * (self._symbol(factor, "parameter") if factor else 1)
            if species.isSetInitialAmount():
                self._start(x, species.getInitialAmount(), per_amount)
            elif species.isSetInitialConcentration():
                self._start(x, species.getInitialConcentration(), per_amount * size)

    def _read_reactions(self) -> None:
        reactions = list(self.sbml.getListOfReactions())
        uses = Counter(p.getId() for reaction in reactions for p in _local_parameters(reaction))
        for reaction in reactions:
            with place(f"reaction {reaction.getId()}"):
                local = {}
                for parameter in _local_parameters(reaction):
                    id_ = parameter.getId()
                    short = [id_] if uses[id_] == 1 else []
                    local[id_] = self._fresh(*short, f"{reaction.getId()}_{id_}")
                    if parameter.isSetValue():
                        self._start(local[id_], parameter.getValue())
                symbol, law = self.names[reaction.getId()], reaction.getKineticLaw()
                # A formula may use a reaction's id, for its rate.
                self.rules[symbol] = self.math.read(law.getMath(), ChainMap(local, self.names))
                self.changes[symbol] = self._net_stoichiometry(reaction)

    def _net_stoichiometry(self, reaction: Any) -> Formulas:
        changes: Formulas = defaultdict(lambda: sp.S.Zero)
        for sign, side in [(-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())]:
            for reference in side:
                x = self._symbol(reference.getSpecies(), "species")
                if (species := self.sbml.getSpecies(reference.getSpecies())) is None:
                    raise ModelError(f"{x} is not a species.")
                count = self._stoichiometry(reference)
                if species.getBoundaryCondition():
                    continue
                if species.getConstant() or x in self.rules or x in self.slopes:
                    raise ModelError(
                        f"it changes {x}, which is constant or has a rule. "
                        f'Give {x} boundaryCondition="true".'
                    )
                changes[x] += sign * count
        return {x: change for x, change in changes.items() if change != 0}

    def _stoichiometry(self, reference: Any) -> sp.Expr:
        if reference.isSetStoichiometryMath():
            return self.math.read(reference.getStoichiometryMath().getMath(), self.names)
        is_given = reference.isSetStoichiometry() or reference.getLevel() < 3
        count = reference.getStoichiometry() / reference.getDenominator() if is_given else 1.0
        if not reference.isSetId():
            return finite(count)
        self._start(x := self.names[reference.getId()], count)
        return x

    def _tables(self) -> list[Formulas]:
        return [self.starts, self.rules, self.slopes, self.scales, *self.changes.values()]

    def _fix_switches(self) -> None:
        """Write in the values that are no rates: sizes of 1, and flags that pick a scenario."""
        numbers = {x: v for x, v in self.starts.items() if v.is_number and x not in self.slopes}
        formulas = sp.Tuple(*(expr for table in self._tables() for expr in table.values()))
        tests = [x for x in formulas.atoms(sp.Eq, sp.Ne) if x.free_symbols <= numbers.keys()]
        elsewhere = formulas.xreplace({test: sp.Dummy() > 0 for test in tests}).free_symbols
        flags = sorted(sp.Tuple(*tests).free_symbols - elsewhere - {*self.scales}, key=str)
        compartments = [self.names[c.getId()] for c in self.sbml.getListOfCompartments()]
        fixed = {x: numbers[x] for x in [*flags, *(c for c in compartments if numbers.get(c) == 1)]}
        for x in fixed:
            del self.starts[x]
        for table in self._tables():
            table.update({x: expr.xreplace(fixed) for x, expr in table.items()})
        if flags:
            listed = ", ".join(f"{x} = {float(fixed[x]):g}" for x in flags)
            self.notes.append(f"The file's choice of scenario is fixed: {listed}.")

    def _states(self) -> list[sp.Symbol]:
        """Return what can change. A species that only ever acts on others is a parameter."""
        moved = {x for changes in self.changes.values() for x in changes} | {*self.slopes}
        used = sp.Tuple(*self.rules.values(), *self.slopes.values()).free_symbols
        idle = [
            self.names[species.getId()]
            for species in self.sbml.getListOfSpecies()
            if not (species.getBoundaryCondition() or species.getConstant())
        ]
        moved |= {x for x in idle if x not in used and x not in self.rules}
        if held := [x.name for x in idle if x not in moved and x not in self.rules]:
            self.notes.append(f"Nothing changes {', '.join(held)}: each is read as a parameter.")
        return [x for x in self.names.values() if x in moved]

    def _settle(self) -> None:
        """Compute each value at time 0, and keep as definitions the formulas that go on holding."""
        formulas = self.starts | self.rules
        varying = {*self.states, self.time}
        at_start: Formulas = {self.time: sp.S.Zero}
        for x in _in_order(formulas):
            is_constant = varying.isdisjoint(formulas[x].free_symbols)
            if x in self.rules and not is_constant:
                varying.add(x)
            is_formula = x in self.rules or is_constant and x not in self.states
            at_start[x] = formulas[x]
            if is_formula and formulas[x].free_symbols or x in self.changes:
                self.definitions[x] = formulas[x]
                continue
            with place(f"the value of {x} at time 0"):
                value = substitute(formulas[x], at_start)
                if not value.is_number:
                    raise ModelError(_no_value(value.free_symbols))
            value = value if value.is_Rational else exact(float(value))
            (self.initial if x in self.states else self.values)[x] = value
        self._check(varying)
        order = {x: i for i, x in enumerate(self.names.values())}
        self.values = dict(sorted(self.values.items(), key=lambda x: order.get(x[0], len(order))))
        used = sp.Tuple(*self.rules.values(), *self.slopes.values()).free_symbols
        for reaction in self.changes.keys() - used:
            del self.definitions[reaction]
        computed = [x for x, start in self.starts.items() if start.free_symbols]
        if once := [x for x in computed if x not in self.definitions]:
            listed = ", ".join(x.name for x in once[:8]) + (", …" if len(once) > 8 else "")
            self.notes.append(
                f"The starting values of {listed} are computed once, from the file's values. "
                "They do not follow a later change of those."
            )

    def _check(self, varying: set[sp.Symbol]) -> None:
        for compartment in self.sbml.getListOfCompartments():
            if (x := self.names[compartment.getId()]) in varying:
                raise ModelError(f"{x}: compartments of variable size are not supported.")
        tables = [self.definitions, self.slopes, self.scales, *self.changes.values()]
        used = sp.Tuple(*(expr for table in tables for expr in table.values())).free_symbols
        if missing := used - {*self.states, *self.values, *self.definitions, self.time}:
            raise ModelError(_no_value(missing))


def _no_value(symbols: set[sp.Symbol]) -> str:
    return f"{', '.join(sorted(map(str, symbols)))} has no value in the file. Give it one."


def _ids(sbml: Any) -> list[str]:
    """Return the ids that a formula may use, with the species first."""
    reactions = list(sbml.getListOfReactions())
    items = [*sbml.getListOfSpecies(), *sbml.getListOfParameters(), *sbml.getListOfCompartments()]
    items += [x for r in reactions for x in [*r.getListOfReactants(), *r.getListOfProducts()]]
    ids = Counter(item.getId() for item in [*items, *reactions] if item.isSetId())
    if twice := [id_ for id_, count in ids.items() if count > 1]:
        raise ModelError(f"the id {twice[0]!r} is declared twice. Rename one of them.")
    return list(ids)


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())


def _in_order(formulas: Formulas) -> Iterator[sp.Symbol]:
    """Yield each name after those that its formula uses."""
    uses = {x: sorted(expr.free_symbols, key=str) for x, expr in formulas.items()}
    try:
        yield from (x for x in TopologicalSorter(uses).static_order() if x in formulas)
    except CycleError as error:
        circle = " → ".join(map(str, error.args[1]))
        raise ModelError(f"the assignments {circle} are circular. Break the circle.") from None
