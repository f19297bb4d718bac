// Time courses, by the Rosenbrock method RODAS of Hairer and Wanner (order 4, for stiff equations).
// Long computations are generators, which pause often so that the page can answer the reader.

// A cause that the reader is told in place of a result.
class Refusal extends Error {}

const INTERVALS = 500;
const AGREEMENT = 1e-4; // between two runs, as a share of each state's largest value
const MAX_WORK = 1.2e8; // in the units of `stepCost`: a few seconds
const stepCost = (n) => 200 + 10 * n * n + n ** 3 / 10;

const GAMMA = 0.25;
const LAST_ROW = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];
const STAGES = [
  { at: 0, drift: 0.25, a: [], c: [] },
  { at: 0.386, drift: -0.1043, a: [1.544], c: [-5.6688] },
  {
    at: 0.21,
    drift: 0.1035,
    a: [0.9466785280815826, 0.2557011698983284],
    c: [-2.430093356833875, -0.2063599157091915],
  },
  {
    at: 0.63,
    drift: -0.0362,
    a: [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    c: [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
  },
  {
    at: 1,
    drift: 0,
    a: LAST_ROW,
    c: [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
  },
  {
    at: 1,
    drift: 0,
    a: [...LAST_ROW, 1],
    c: [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
  },
];

// Return `rows` at 501 even times and `steps` at every time reached, each as [t, ...states].
// A small error in each step can still add up, so a run counts only if a coarser one agrees.
function* simulate(system, p, start, end) {
  const budget = { steps: MAX_WORK / stepCost(start.length) };
  let coarse = (yield* integrate(system, p, start, end, INTERVALS / 2, 1e-6, budget)).rows;
  for (const tolerance of [5e-8, 2e-9, 1e-10, 4e-12]) {
    const run = yield* integrate(system, p, start, end, INTERVALS, tolerance, budget);
    const stride = INTERVALS / (coarse.length - 1);
    const agrees = (_, i) => {
      const gap = largest(coarse.map((row, k) => row[i + 1] - run.rows[stride * k][i + 1]));
      const size = largest(run.rows.map((row) => row[i + 1]));
      return gap <= AGREEMENT * Math.max(size, 1e-9 * largest(start));
    };
    if (start.every(agrees)) return run;
    coarse = run.rows;
  }
  throw new Refusal("The run is too sensitive to rounding to be trusted. Shorten it.");
}

function* integrate(system, p, start, end, intervals, tolerance, budget) {
  const flow = inLogarithms(system, p, start);
  const step = stepper(flow, start.length);
  let [t, y, h] = [0, flow.first, (1e-3 * end) / intervals];
  const rows = [[0, ...start]];
  const steps = [rows[0]];
  for (let k = 1; k <= intervals; k++) {
    const goal = (end * k) / intervals;
    while (t < goal) {
      const [before, after] = nextJump(system, p, t, goal);
      while (t < before) {
        if (--budget.steps < 0) throw new Refusal("The run needs too many steps. Shorten it.");
        if (Math.floor(budget.steps) % 32 === 0) yield;
        const arrives = 1.01 * h >= before - t;
        const taken = arrives ? before - t : h;
        const { next, error } = step(t, y, taken);
        const growth = Math.min(6, Math.max(0.2, 0.85 * (tolerance / error) ** 0.25 || 0));
        if (error <= tolerance) {
          [t, y] = [arrives ? before : t + taken, next];
          steps.push([t, ...flow.states(y)]);
          h = arrives ? Math.max(h, taken * growth) : taken * growth;
        } else {
          h = taken * growth;
        }
        const huge = largest(steps.at(-1)) > 1e200;
        if (huge || h <= 1e-15 * t || h < 1e-100 * end) throw breakdown(steps.at(-1), start);
      }
      t = after;
    }
    rows.push([goal, ...flow.states(y)]);
  }
  return { rows, steps };
}

function breakdown([t, ...x], start) {
  const grows = largest(x) > 1e9 * (largest(start) || 1);
  const cause = grows ? "the solution grows without bound" : "a rate is undefined or too abrupt";
  return new Refusal(`The run fails near t = ${Number(t.toPrecision(4))}: ${cause}.`);
}

// The times just before and after the first jump of a rate, so that no step passes over a pulse.
function nextJump(system, p, from, to) {
  const now = system.switches(from, [], p);
  const same = (t) => system.switches(t, [], p).every((x, i) => Object.is(x, now[i]));
  if (same(to)) return [to, to];
  for (let k = 0; k < 60; k++) {
    const middle = (from + to) / 2;
    if (same(middle)) from = middle;
    else to = middle;
  }
  return [from, to];
}

// The equations in y, which is ln x for each occupied state with x′ = x·g, and x for the others.
// A state can then fall by many decades and return at the right time, as in the library.
function inLogarithms(system, p, start) {
  const n = start.length;
  const logged = start.map((x, i) => system.perHead[i] && x > 0);
  const empty = start.map((x, i) => system.perHead[i] && x === 0); // and so it stays
  const plain = start.map((x, i) => system.perHead[i] && x < 0); // no logarithm: x′ = x·g
  const size = largest(start) || 1;
  const seed = Math.min(size, ...start.filter((x) => x > 0));
  const floors = start.map(() => 1e-6 * seed);
  const x = zeros(n);
  function states(y) {
    for (let i = 0; i < n; i++) x[i] = logged[i] ? Math.exp(y[i]) : y[i];
    return x;
  }
  function rates(t, y) {
    const paces = system.paces.values(t, states(y), p);
    for (let i = 0; i < n; i++) paces[i] = empty[i] ? 0 : plain[i] ? paces[i] * x[i] : paces[i];
    return paces;
  }
  // Fill J with the slopes. Its last column is for time.
  function slopes(t, y, J) {
    const values = system.paces.slopes(t, states(y), p);
    for (const row of J) row.fill(0);
    system.paces.places.forEach(([i, j], k) => {
      const slope = values[k] * (logged[j] ? x[j] : 1) * (plain[i] ? x[i] : 1);
      if (!empty[i] && !empty[j] && Number.isFinite(slope)) J[i][j] = slope;
    });
    if (!plain.includes(true)) return;
    system.paces.values(t, x, p).forEach((g, i) => (J[i][i] += plain[i] ? g : 0));
  }
  // The size against which an error in y[i] is measured.
  function scale(i, value) {
    if (logged[i]) return 1 + 1e-5 * Math.abs(value);
    // Once an infected state has been occupied, it keeps its relative accuracy however small.
    if (system.infected[i] && value > floors[i]) floors[i] = 1e-100 * size;
    return Math.abs(value) + floors[i];
  }
  const first = start.map((value, i) => (logged[i] ? Math.log(value) : value));
  return { first, logged, states, rates, slopes, scale };
}

// Return a function that takes one step, and estimates its relative error.
function stepper(flow, n) {
  const [J, M, K] = [matrix(n, n + 1), matrix(n, n), matrix(STAGES.length, n)];
  const scales = zeros(n);
  return (t, y, h) => {
    flow.slopes(t, y, J);
    // In units of each state's size, a large state's rounding error cannot swamp a tiny one.
    for (let i = 0; i < n; i++) scales[i] = flow.scale(i, y[i]);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) M[i][j] = (-J[i][j] * scales[j]) / scales[i];
      M[i][i] += 1 / (GAMMA * h);
    }
    const solve = factorise(M);
    const next = y.slice();
    for (let s = 0; s < STAGES.length; s++) {
      const { at, drift, a, c } = STAGES[s];
      const k = K[s];
      for (let i = 0; i < n; i++) {
        let [moved, carried] = [y[i], 0];
        for (let r = 0; r < s; r++) {
          moved += a[r] * K[r][i];
          carried += c[r] * K[r][i];
        }
        next[i] = moved;
        k[i] = carried / h + drift * h * J[i][n];
      }
      const rates = flow.rates(t + at * h, next);
      for (let i = 0; i < n; i++) k[i] = (k[i] + rates[i]) / scales[i];
      solve(k);
      for (let i = 0; i < n; i++) k[i] *= scales[i];
    }
    const correction = K.at(-1);
    let error = 0;
    for (let i = 0; i < n; i++) {
      next[i] += correction[i];
      const grown = flow.logged[i] ? 0 : Math.abs(next[i]);
      error = Math.max(error, Math.abs(correction[i]) / Math.max(scales[i], grown));
    }
    return { next, error };
  };
}
