// Equilibria and their stability, by Newton's method from seeded starts on each face of the orthant.

const MAX_FACES = 48;
const STARTS = 12;

// The same numbers in (0, 1) every time, so that a setting always gives the same answer.
function seeded() {
  let seed = 1;
  return () => (seed = (seed * 48271) % 2147483647) / 2147483647;
}

// The equations x′ = 0 at the values p, with every state outside `states` held at zero.
class Balance {
  // If `lenient`, a term such as LS/(L + S) counts as 0 where it is 0/0.
  constructor(system, p, start, states, lenient = false) {
    Object.assign(this, { system, p, states, lenient, n: start.length });
    this.size = largest(start) || 1;
    this.random = seeded();
    this.laws = this.conserved(start);
  }

  point(face, value) {
    const x = zeros(this.n);
    for (const i of face) x[i] = value(i);
    return x;
  }

  flows(x, lenient = this.lenient) {
    const [gains, losses] = matrix(2, this.n);
    const terms = this.system.terms.values(0, x, this.p);
    this.system.links.forEach(([source, target], k) => {
      if (lenient) terms[k] ||= 0;
      const forward = terms[k] > 0;
      if (source >= 0) (forward ? losses : gains)[source] += Math.abs(terms[k]);
      if (target >= 0) (forward ? gains : losses)[target] += Math.abs(terms[k]);
    });
    return { terms, gains, losses };
  }

  // Call visit(link, j, slope, k) for the slope of each term k in each state j.
  eachSlope(x, visit) {
    const slopes = this.system.terms.slopes(0, x, this.p);
    this.system.terms.places.forEach(([k, j], m) => {
      const slope = this.lenient && Number.isNaN(slopes[m]) ? this.limit(x, m) : slopes[m];
      visit(this.system.links[k], j, slope, k);
    });
  }

  // The slope of term m at x, where it is 0/0, as the limit along the state that it is taken in.
  limit(x, m) {
    const [, j] = this.system.terms.places[m];
    const [near, nearer] = [1e-40, 1e-60].map(
      (step) => this.system.terms.slopes(0, x.with(j, x[j] + step * this.size), this.p)[m],
    );
    return Math.abs(near - nearer) <= 1e-12 * Math.abs(near) + 1e-30 ? nearer : NaN;
  }

  // The totals that never change. They depend on the values: a slider can stop births and deaths.
  conserved(start) {
    const samples = range(2 * this.n + 4)
      .map((k) => {
        const x = this.point(this.states, () => (k % 2 ? this.size : 1) * 100 ** -this.random());
        const { gains, losses } = this.flows(x);
        const gross = largest([...gains, ...losses]) || 1;
        return gains.map((gain, i) => (gain - losses[i]) / gross);
      })
      .filter((rates) => rates.every(Number.isFinite));
    const columns = this.states.map((i) => samples.map((rates) => rates[i]));
    const { dependent, fit } = span(columns, 1e-13);
    return dependent.map((k) => {
      const weights = zeros(this.n);
      fit(columns[k]).forEach((w, m) => (weights[this.states[m]] = -Number(w.toFixed(8))));
      weights[this.states[k]] = 1;
      return { pivot: this.states[k], weights, total: dot(weights, start) };
    });
  }

  // The sets of occupied states that feed no other state, smallest first.
  faces() {
    const closed = (face) => {
      const { gains } = this.flows(this.point(face, () => this.size * this.random()), true);
      const wider = this.states.filter((i) => face.includes(i) || gains[i] > 0);
      return wider.length > face.length ? closed(wider) : wider;
    };
    const found = new Map([closed([]), this.states].map((face) => [String(face), face]));
    for (const face of found.values()) {
      for (const i of this.states) {
        if (face.includes(i) || found.size >= MAX_FACES) continue;
        const wider = closed([...face, i]);
        found.set(String(wider), wider);
      }
    }
    return [...found.values()].sort((a, b) => a.length - b.length);
  }

  // ln(gains/losses) for each occupied state and each law, with its slopes in ln x by column.
  imbalance(face, x) {
    const { terms, gains, losses } = this.flows(x);
    const slopes = matrix(this.n, this.n);
    this.eachSlope(x, ([source, target], j, slope, k) => {
      if (!terms[k]) return;
      const forward = terms[k] > 0;
      if (source >= 0) slopes[j][source] -= (slope * x[j]) / (forward ? losses : gains)[source];
      if (target >= 0) slopes[j][target] += (slope * x[j]) / (forward ? gains : losses)[target];
    });
    const rows = this.states.filter((i) => gains[i] !== 0 || losses[i] !== 0);
    const errors = rows.map((i) => Math.log(gains[i] / losses[i]));
    const columns = face.map((j) => rows.map((i) => slopes[j][i]));
    for (const { weights, total } of this.laws) {
      const side = (sign) =>
        weights.reduce((sum, w, i) => sum + Math.max(0, sign * w * x[i]), Math.max(0, -sign * total));
      const [above, below] = [side(1), side(-1)];
      if (!above && !below) continue;
      errors.push(Math.log(above / below));
      face.forEach((j, m) => columns[m].push((weights[j] * x[j]) / (weights[j] > 0 ? above : below)));
    }
    return { errors, columns };
  }

  newton(face, x) {
    for (let k = 0; k < 50; k++) {
      const { errors, columns } = this.imbalance(face, x);
      if (!errors.every(Number.isFinite)) return null;
      const { dependent, fit } = span(columns, 1e-11);
      const step = dependent.length ? shortest(columns, errors) : fit(errors);
      const length = largest(step);
      if (largest(errors) < 1e-12 && length < 1e-6) return { x, isolated: !dependent.length };
      if (!(length > 1e-13)) return null;
      face.forEach((i, m) => (x[i] *= Math.exp(-step[m] / Math.max(1, length / 3))));
    }
    return null;
  }

  // Return [{x, isolated, leading, verdict}]. The end of a run is a good `hint`.
  *solve(hint) {
    const searches = this.faces().map((face) => [face, this.starts(face)]);
    if (hint) {
      const least = Math.max(1e-9 * largest(hint), 1e-200); // flows that underflow would balance
      const face = this.states.filter((i) => hint[i] > least);
      searches.push([face, [this.point(face, (i) => hint[i])]]);
    }
    const found = [];
    for (const [face, starts] of searches) {
      for (const start of starts) {
        yield;
        const root = this.newton(face, start);
        if (!root || found.some((known) => coincide(known.x, root.x))) continue;
        found.push({ ...root, ...this.judge(root.x) });
        if (!root.isolated) break; // one member stands for the family
      }
    }
    return found;
  }

  starts(face) {
    return range(face.length ? STARTS : 1).map((k) => {
      const scale = this.size * (k % 3 === 2 ? 10 ** (8 * this.random() - 3) : 1);
      return this.point(face, () => scale * 10 ** ((-5 * this.random() * k) / STARTS));
    });
  }

  // A state that only counts has no say. It is infinite where it keeps rising.
  withCounters(x) {
    const { gains, losses } = this.flows(x);
    return x.map((value, i) => (this.system.counters.includes(i) && gains[i] !== losses[i] ? Infinity : value));
  }

  // Stability within the conserved totals.
  judge(x) {
    const J = matrix(this.n, this.n);
    this.eachSlope(x, ([source, target], j, slope) => {
      if (source >= 0) J[source][j] -= slope;
      if (target >= 0) J[target][j] += slope;
    });
    const kept = this.states.filter((i) => this.laws.every(({ pivot }) => pivot !== i));
    for (const { pivot, weights } of this.laws) {
      for (const row of J) for (const j of kept) row[j] -= row[pivot] * weights[j];
    }
    const spectrum = eigenvalues(block(J, kept));
    if (!spectrum) return { leading: null, verdict: "undecided" };
    if (!spectrum.length) return { leading: null, verdict: "stable" };
    const noise = 1e-12 * largest(block(J, kept).map((row, i) => Math.hypot(row[i], ...spectrum[i])));
    const leading = spectrum[0].map((part) => (Math.abs(part) > noise ? part : 0));
    return { leading, verdict: ["stable", "undecided", "unstable"][1 + Math.sign(leading[0])] };
  }
}

// A search that creeps towards a face finds that face's equilibrium a second time.
function coincide(known, x) {
  return known.every((k, i) => Math.abs(x[i] - k) <= (k ? 1e-6 * k : 1e-10 * largest(known)));
}
