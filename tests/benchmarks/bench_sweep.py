"""Time `sweep` against libroadrunner, heyoka and odeint. Exits with 1 if a target is missed.

The task is 2,000 parameter sets of huo2013 (Table 2 ± 20 %), from t = 0 to 500 at 101 points.
Contestants take turns, and are timed in processor time so that other programs matter little.
A machine's speed drifts, so ratios are taken within a round, between close neighbours.
heyoka takes part only where it is installed.
"""

import resource
import sys
import time
from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
import roadrunner
import sympy as sp
from machine import hardware
from scipy.integrate import odeint
from tqdm import tqdm

from smokelib import load, sweep, to_sbml

SETS, ROUNDS, RTOL = 2_000, 5, 1e-8
HEYOKA_TOL = 1e-10  # its tolerance is absolute for states below 1
TIMES = np.linspace(0, 500, 101)
# No solution of this model diverges unless a death rate may be negative.
MODEL = replace(load("huo2013").using("table-2"), bounds={"d5": (-np.inf, np.inf)})
NAMES = [x.name for x in MODEL.values]
START = np.array([MODEL.initial[x] for x in MODEL.states], dtype=float)


def draw(count):
    centre = np.array([*MODEL.values.values()], dtype=float)
    return centre * np.random.default_rng(0).uniform(0.8, 1.2, (count, len(centre)))


def with_member(table, **values):
    table = table.copy()
    for name, value in values.items():
        table[0, NAMES.index(name)] = value
    return table


def by_sweep(table):
    return sweep(MODEL, dict(zip(NAMES, table.T, strict=True)), TIMES, rtol=RTOL).values


def odeint_loop(rtol, atol):
    f = sp.lambdify([*MODEL.states, *MODEL.values], list(MODEL.rhs), "math")

    def solve(p):
        return odeint(lambda y, _: f(*y.tolist(), *p), START, TIMES, rtol=rtol, atol=atol)

    return lambda table: np.array([solve(p) for p in table.tolist()])


def roadrunner_loop(stiff):
    """Compile once, outside the timing, and set values by index with no reset."""
    runner = roadrunner.RoadRunner(to_sbml(MODEL))
    runner.timeCourseSelections = [x.name for x in MODEL.states]
    runner.integrator.stiff = stiff
    runner.integrator.relative_tolerance = RTOL
    runner.integrator.absolute_tolerance = 1e-10  # faster than its default, and as accurate here
    compiled = runner.model
    places = np.array([compiled.getGlobalParameterIds().index(x) for x in NAMES], dtype=np.int32)

    def solve(p):
        compiled.setGlobalParameterValues(places, p)
        compiled.setFloatingSpeciesAmounts(START)
        return runner.simulate(TIMES[0], TIMES[-1], len(TIMES))

    return lambda table: np.array([solve(p) for p in table])


def heyoka_batches():
    """Compile once, outside the timing, and solve as many sets at a time as suits the processor."""
    import heyoka

    variables = dict(zip(MODEL.states, heyoka.make_vars(*map(str, MODEL.states)), strict=True))
    meanings = variables | {x: heyoka.par[i] for i, x in enumerate(MODEL.values)}
    rates = [heyoka.from_sympy(rate, meanings) for rate in MODEL.rhs]
    width = 2 * heyoka.recommended_simd_size()
    start, grid = np.tile(START[:, None], width), np.tile(TIMES[:, None], width)
    system = list(zip(variables.values(), rates, strict=True))
    solver = heyoka.taylor_adaptive_batch(system, start, tol=HEYOKA_TOL)

    def solve(batch):
        solver.set_time(TIMES[0])
        solver.state[:], solver.pars[:] = start, batch.T
        return solver.propagate_grid(grid)[1].transpose(2, 0, 1)

    return lambda table: np.concatenate([solve(x) for x in table.reshape(-1, width, len(NAMES))])


def race(contestants, reference):
    """Return each contestant's time by round, and its worst error in each of the first sets."""
    seconds, errors = {name: [] for name in contestants}, {}
    for name in tqdm(ROUNDS * list(contestants), disable=None, leave=False):
        solver, table = contestants[name]
        began = time.process_time()
        values = solver(table)
        seconds[name].append(time.process_time() - began)
        errors[name] = abs(values[:SETS] - reference).max(axis=(1, 2))
        del values
    return {name: np.array(times) for name, times in seconds.items()}, errors


def main():
    table, tight = draw(SETS), odeint_loop(1e-13, 1e-14)
    stiff, diverging = with_member(table, gamma=1e6), with_member(table, d5=-5)
    rivals = ["libroadrunner, BDF", "libroadrunner, Adams"]
    contestants = {
        rivals[0]: (roadrunner_loop(stiff=True), table),
        rivals[1]: (roadrunner_loop(stiff=False), table),
        "`sweep`": (by_sweep, table),
        "`sweep`, ten times the sets": (by_sweep, draw(10 * SETS)),
        "`sweep`, one set stiff": (by_sweep, stiff),
        "`sweep`, one set diverging": (by_sweep, diverging),
        "`odeint` loop": (odeint_loop(RTOL, 1e-10), table),
    }
    *_, ours, tenfold, one_stiff, one_diverging, _ = contestants
    packages = ["numpy", "scipy", "libroadrunner"]
    if find_spec("heyoka"):
        contestants["heyoka, in batches"] = (heyoka_batches(), table)
        packages.append("heyoka")
    seconds, errors = race(contestants, tight(table))
    errors[one_stiff][0] = abs(by_sweep(stiff[:1]) - tight(stiff[:1])).max()
    flagged, errors[one_diverging] = np.isnan(errors[one_diverging][0]), errors[one_diverging][1:]
    worst = {name: error.max() for name, error in errors.items()}
    ratio = {name: np.median(times / seconds[ours]) for name, times in seconds.items()}
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6

    print(f"{SETS:,} sets of huo2013 at rtol {RTOL:g}; medians of {ROUNDS} runs, processor time.")
    print("Errors are absolute, against `odeint` at rtol 1e-13.\n")
    print("| solver | seconds | × `sweep` | worst error |\n| --- | ---: | ---: | ---: |")
    for name, times in seconds.items():
        print(f"| {name} | {np.median(times):.3f} | {ratio[name]:.2f} | {worst[name]:.1e} |")

    lead, allowed = min(ratio[name] for name in rivals), min(worst[name] for name in rivals)
    targets = [
        ("at least 8× faster than libroadrunner", f"{lead:.1f}×", lead >= 8),
        (f"error at most its {allowed:.1e}", f"{worst[ours]:.1e}", worst[ours] <= allowed),
        ("ten times the sets in at most 12×", f"{ratio[tenfold]:.1f}×", ratio[tenfold] <= 12),
        ("peak memory of this whole script under 1 GB", f"{peak:.0f} MB", peak < 1000),
    ]
    for name, noticed in [(one_stiff, True), (one_diverging, flagged)]:
        met = noticed and ratio[name] <= 2 and worst[name] <= allowed
        targets.append((f"{name}: within that error, in at most 2×", f"{ratio[name]:.1f}×", met))
    print("\n| target | measured | met |\n| --- | ---: | --- |")
    for target, measured, met in targets:
        print(f"| {target} | {measured} | {'yes' if met else 'NO'} |")
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    print(f"\nHardware: {hardware()}; {versions}.")
    return 0 if all(met for *_, met in targets) else 1


if __name__ == "__main__":
    sys.exit(main())
