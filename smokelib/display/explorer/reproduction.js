// R₀ and invasion numbers, from next-generation matrices.

const ROUNDING = 1e-3; // how far a number in [free] may be from the equilibrium that it means

// R₀ at the infection-free state, which is chosen as the library chooses it.
function* reproductionNumber(whole, start) {
  const { system, p, states } = whole;
  const infected = states.filter((i) => system.infected[i]);
  if (!infected.length) throw new Refusal("no state is marked as infected");
  // The state in [free], or else the start with everyone at risk, which sizes a closed population.
  const given = system.free(0, start, p).map((value) => value || 0);
  const others = states.filter((i) => !system.infected[i]);
  const balance = new Balance(system, p, given, others, true);
  const { gains } = balance.flows(balance.point(others, () => balance.size));
  if (infected.some((i) => gains[i] > 0)) throw new Refusal("there is no infection-free state");
  const x = yield* (system.freeIsGiven ? nearestFree(balance, given) : onlyFree(balance));
  return nextGeneration(balance, x, infected, ([, , isNew]) => isNew).radius;
}

function* nearestFree(balance, given) {
  const { gains, losses } = balance.flows(given);
  if (balance.states.every((i) => Math.abs(gains[i] - losses[i]) <= 1e-12 * gains[i])) return given;
  const near = ({ x }) => x.every((value, i) => Math.abs(value - given[i]) <= ROUNDING * value);
  const found = (yield* balance.solve(given)).find(near);
  if (!found) throw new Refusal("the file's infection-free state is no equilibrium at these values");
  return found.x;
}

function* onlyFree(balance) {
  // A state with a term 0/0 is a last resort. With nobody there, standard incidence has no limit.
  const defined = ({ x }) => !balance.flows(x, false).terms.some(Number.isNaN);
  let found = yield* balance.solve();
  found = found.filter(found.some(defined) ? defined : ({ x }) => largest(x));
  if (found.length > 1) found = found.filter((e) => e.verdict === "stable" && largest(e.x));
  if (found.length !== 1 || !found[0].isolated) throw new Refusal("there is no single infection-free state");
  return found[0].x;
}

// The spectral radius of F V⁻¹ for the states `empty` at x, and those that F feeds.
function nextGeneration(balance, x, empty, isNew) {
  const [F, V] = [0, 1].map(() => matrix(balance.n, balance.n));
  balance.eachSlope(x, (link, j, slope) => {
    const [source, target] = link;
    if (source >= 0) V[source][j] += slope;
    if (target >= 0 && isNew(link)) F[target][j] += slope;
    else if (target >= 0) V[target][j] -= slope;
  });
  const [births, transfers] = [block(F, empty), block(V, empty)];
  const exits = eigenvalues(transfers);
  if (!exits || !births.flat().every((slope) => slope >= 0 && slope < Infinity)) {
    throw new Refusal("a rate of new cases is negative, or a rate has no finite slope");
  }
  if (exits.at(-1)[0] <= 1e-14 * largest(balanced(transfers).flat())) {
    throw new Refusal("the infected states would not empty even with no new cases");
  }
  const solve = factorise(transfers);
  const generations = eigenvalues(empty.map((_, j) => solve(births.map((row) => row[j]))));
  if (!generations) throw new Refusal("the next-generation matrix is not finite");
  const fed = empty.filter((_, i) => largest(births[i]));
  return { radius: largest(generations.map(modulus)), fed };
}

// At each equilibrium with only some infected states occupied: can the others invade?
function invasionNumbers(balance, equilibria) {
  const infected = balance.states.filter((i) => balance.system.infected[i]);
  return equilibria.flatMap(({ x, isolated }) => {
    const empty = infected.filter((i) => !x[i]);
    if (!isolated || !empty.length || empty.length === infected.length) return [];
    try {
      const entering = ([source, , isNew]) => isNew || !empty.includes(source);
      const invasion = nextGeneration(balance, x, empty, entering);
      return invasion.fed.length ? [invasion] : [];
    } catch (error) {
      if (error instanceof Refusal) return [];
      throw error;
    }
  });
}

// All that the page shows for one setting. A part that fails is a Refusal, and the rest stands.
function* analyse(system, p, start, end) {
  const run = yield* orRefusal(simulate(system, p, start, end));
  if (system.timed) return { run, r0: new Refusal("the rates change with time"), invasions: [] };
  const states = range(start.length).filter((i) => !system.counters.includes(i));
  const balance = new Balance(system, p, start, states);
  const equilibria = yield* balance.solve(run.rows?.at(-1).slice(1));
  const r0 = yield* orRefusal(reproductionNumber(balance, start));
  const invasions = invasionNumbers(balance, equilibria);
  for (const equilibrium of equilibria) equilibrium.x = balance.withCounters(equilibrium.x);
  return { run, r0, equilibria, invasions };
}

function* orRefusal(computation) {
  try {
    return yield* computation;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
