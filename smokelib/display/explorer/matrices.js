// Small dense matrices, as arrays of rows.

const range = (n) => Array.from({ length: n }, (_, i) => i);
const zeros = (n) => new Array(n).fill(0);
const matrix = (rows, columns) => range(rows).map(() => zeros(columns));
const largest = (numbers) => numbers.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
const block = (A, kept) => kept.map((i) => kept.map((j) => A[i][j]));

function dot(u, v) {
  let sum = 0;
  for (let i = 0; i < u.length; i++) sum += u[i] * v[i];
  return sum;
}

// Overwrite A by its LU factors, and return a function that overwrites b by the solution of Ax = b.
function factorise(A) {
  const n = A.length;
  const swaps = [];
  for (let k = 0; k < n; k++) {
    let pivot = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(A[i][k]) > Math.abs(A[pivot][k])) pivot = i;
    const top = A[pivot];
    A[pivot] = A[k];
    A[k] = top;
    swaps.push(pivot);
    for (let i = k + 1; i < n; i++) {
      const row = A[i];
      const factor = (row[k] /= top[k]);
      if (factor) for (let j = k + 1; j < n; j++) row[j] -= factor * top[j];
    }
  }
  return (b) => {
    for (let i = 0; i < n; i++) {
      let sum = b[swaps[i]];
      b[swaps[i]] = b[i];
      for (let j = 0; j < i; j++) sum -= A[i][j] * b[j];
      b[i] = sum;
    }
    for (let i = n - 1; i >= 0; i--) {
      let sum = b[i];
      for (let j = i + 1; j < n; j++) sum -= A[i][j] * b[j];
      b[i] = sum / A[i][i];
    }
    return b;
  };
}

// Gram–Schmidt. `dependent` lists the columns within `tolerance` of the span of earlier ones,
// and `fit(b)` gives the weights of the other columns that come closest to b.
function span(columns, tolerance) {
  const basis = [];
  const dependent = [];
  function project(column) {
    const rest = column.slice();
    const parts = basis.map(({ unit }) => {
      const part = dot(unit, rest);
      for (let i = 0; i < rest.length; i++) rest[i] -= part * unit[i];
      return part;
    });
    return { rest, parts };
  }
  columns.forEach((column, index) => {
    const { rest, parts } = project(column);
    const length = Math.sqrt(dot(rest, rest));
    if (length > tolerance) basis.push({ index, parts, length, unit: rest.map((x) => x / length) });
    else dependent.push(index);
  });
  function fit(b) {
    const left = project(b).parts;
    const weights = zeros(columns.length);
    for (let k = basis.length - 1; k >= 0; k--) {
      const { index, parts, length } = basis[k];
      weights[index] = left[k] / length;
      for (let i = 0; i < k; i++) left[i] -= weights[index] * parts[i];
    }
    return weights;
  }
  return { dependent, fit };
}

// Of the weights of the columns that come closest to b, the smallest.
function shortest(columns, b) {
  const rows = b.map((_, i) => columns.map((column) => column[i]));
  const y = span(rows.map((u) => rows.map((v) => dot(u, v))), 1e-13).fit(b);
  return columns.map((column) => dot(column, y));
}

// Complex numbers are pairs [real, imaginary].
const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const conjugate = (a) => [a[0], -a[1]];
const modulus = (a) => Math.hypot(a[0], a[1]);

// The eigenvalues, largest real part first, by the shifted QR method. Null if there are none to give.
function eigenvalues(real) {
  if (!real.flat().every(Number.isFinite)) return null;
  const A = balanced(real).map((row) => row.map((x) => [x, 0]));
  const n = A.length;
  const negligible = 1e-16 * largest(A.flat(2));
  for (let j = 0; j < n - 2; j++) {
    for (let i = j + 2; i < n; i++) rotate(A, j + 1, i, A[j + 1][j], A[i][j]);
  }
  for (let last = n - 1, sweeps = 0; last > 0; ) {
    let first = last;
    while (first > 0 && modulus(A[first][first - 1]) > negligible) first--;
    if (first > 0) A[first][first - 1] = [0, 0];
    if (first === last) {
      last--;
      sweeps = 0;
      continue;
    }
    if (++sweeps > 300) return null;
    // A cyclic matrix stalls under the usual shift, so every tenth one is off centre.
    const nudge = sweeps % 10 ? 0 : modulus(A[last][last - 1]);
    const shift = plus(cornerEigenvalue(A, last), [0.6 * nudge, 0.8 * nudge]);
    rotate(A, first, first + 1, minus(A[first][first], shift), A[first + 1][first]);
    for (let k = first + 1; k < last; k++) rotate(A, k, k + 1, A[k][k - 1], A[k + 1][k - 1]);
  }
  return A.map((row, i) => row[i]).sort((a, b) => b[0] - a[0]);
}

// A similar matrix whose rows and columns are of like size, which rounding harms less.
function balanced(original) {
  const A = original.map((row) => row.slice());
  for (let pass = 0; pass < 4; pass++) {
    A.forEach((row, i) => {
      const across = largest(row.map((x, j) => (j === i ? 0 : x)));
      const down = largest(A.map((other, j) => (j === i ? 0 : other[i])));
      // With an empty row or column the diagonal entry is an eigenvalue, whatever the rest holds.
      const factor = across && down ? 2 ** Math.round(Math.log2(across / down) / 2) : 0;
      for (let j = 0; j < A.length; j++) {
        if (j === i) continue;
        row[j] = factor && row[j] / factor;
        A[j][i] *= factor;
      }
    });
  }
  return A;
}

// Replace A by G A G*, where G turns (a, b) in the rows i and j into (r, 0).
function rotate(A, i, j, a, b) {
  if (!modulus(b)) return;
  const r = Math.hypot(...a, ...b);
  const [c, s] = [a, b].map((z) => [z[0] / r, z[1] / r]);
  const [cBar, sBar] = [c, s].map(conjugate);
  for (let k = 0; k < A.length; k++) {
    const [u, v] = [A[i][k], A[j][k]];
    A[i][k] = plus(times(cBar, u), times(sBar, v));
    A[j][k] = minus(times(c, v), times(s, u));
  }
  for (const row of A) {
    const [u, v] = [row[i], row[j]];
    row[i] = plus(times(u, c), times(v, s));
    row[j] = minus(times(v, cBar), times(u, sBar));
  }
}

// Of the 2 × 2 block that ends at A[k][k], the eigenvalue nearer to that entry.
function cornerEigenvalue(A, k) {
  const half = times(minus(A[k - 1][k - 1], A[k][k]), [0.5, 0]);
  const square = plus(times(half, half), times(A[k - 1][k], A[k][k - 1]));
  const [length, angle] = [Math.sqrt(modulus(square)), Math.atan2(square[1], square[0]) / 2];
  const root = [length * Math.cos(angle), length * Math.sin(angle)];
  const [one, other] = [plus(half, root), minus(half, root)];
  return plus(A[k][k], modulus(one) < modulus(other) ? one : other);
}
