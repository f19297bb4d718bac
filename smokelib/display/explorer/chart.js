// The time courses, in SVG.

const MARGIN = { left: 48, right: 44, top: 22, bottom: 36 };
const DECADES = 12; // the most that a logarithmic axis shows
const DASHES = ["none", "7 3", "none", "9 3 2 3", "2 3", "9 2 2 2 2 2", "7 3"];

const stroke = (i) => ({ class: `state-${i % DASHES.length}`, "stroke-dasharray": DASHES[i % DASHES.length] });

// An axis has its `ticks`, and gives the `share` of its length at which a value lies.
function linearAxis(low, high, count, widen) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 2.5, 5].find((multiple) => multiple * unit >= rough) ?? 10);
  const first = Math.floor(low / step);
  const last = widen ? Math.ceil(high / step - 1e-9) : Math.floor(high / step + 1e-9);
  const [from, to] = widen ? [first * step, last * step] : [low, high];
  const ticks = range(last - first + 1).map((k) => (first + k) * step);
  return { ticks, share: (value) => (value - from) / (to - from) };
}

function logAxis(least, most, count) {
  const top = Math.ceil(Math.log10(most));
  const decades = Math.min(DECADES, Math.max(1, top - Math.floor(Math.log10(least))));
  const stride = Math.ceil(decades / count);
  const ticks = range(Math.floor(decades / stride) + 1).map((k) => 10 ** (top - k * stride));
  return { ticks, share: (value) => 1 + (Math.log10(Math.max(value, 1e-320)) - top) / decades };
}

function valueAxis(run, show, log, count) {
  let [low, least, most] = [0, Infinity, 0];
  for (const row of run.steps) {
    for (const i of show) [low, most] = [Math.min(low, row[i + 1]), Math.max(most, row[i + 1])];
  }
  for (const row of run.rows) {
    for (const i of show) if (row[i + 1] > 0) least = Math.min(least, row[i + 1]);
  }
  if (log && most) return logAxis(Math.min(least, most), most, count + 1);
  if (-low < 1e-6 * most) low = 0; // rounding error
  return linearAxis(low, most - low > 1e-300 ? most : 1, count, true);
}

// A path through the solver's steps. Of the steps within one pixel it keeps the extremes.
function curve(steps, i, x, y) {
  const points = [];
  for (let k = 0; k < steps.length; ) {
    const column = Math.floor(x(steps[k][0]));
    let [first, low, high] = [k, k, k];
    for (; k < steps.length && Math.floor(x(steps[k][0])) === column; k++) {
      if (steps[k][i + 1] < steps[low][i + 1]) low = k;
      if (steps[k][i + 1] > steps[high][i + 1]) high = k;
    }
    for (const m of new Set([first, Math.min(low, high), Math.max(low, high), k - 1])) {
      points.push(`${x(steps[m][0]).toFixed(1)},${y(steps[m][i + 1]).toFixed(1)}`);
    }
  }
  return `M${points.join("L")}`;
}

// Move labels apart, each as near to its own height as the others allow.
function spread(heights, top, bottom, gap = 14) {
  const order = range(heights.length).sort((a, b) => heights[a] - heights[b]);
  const placed = heights.slice();
  order.reduce((floor, i) => (placed[i] = Math.max(placed[i], floor)) + gap, top);
  order.reduceRight((ceiling, i) => (placed[i] = Math.min(placed[i], ceiling)) - gap, bottom);
  return placed;
}

// Draw `run` over the faint `baseline`, with a pointer at the level of each of `levels`.
function chart({ width, height }, { states, axes }, { show, log }, run, baseline, levels) {
  const [left, right] = [MARGIN.left, Math.max(width - MARGIN.right, MARGIN.left + 1)];
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  const final = run.rows.at(-1);
  const across = linearAxis(0, final[0], Math.max(3, (right - left) / 80), false);
  const up = valueAxis(run, show, log, Math.max(3, (bottom - top) / 42));
  const x = (t) => left + across.share(t) * (right - left);
  const y = (value) => bottom - Math.max(-99, Math.min(99, up.share(value))) * (bottom - top);
  const text = (x, y, anchor, ...words) => svg("text", { x, y, "text-anchor": anchor }, words);
  const lines = ({ steps }) => show.map((i) => svg("path", { d: curve(steps, i, x, y), ...stroke(i) }));
  const lower = (part) => svg("tspan", { dy: 3, "font-size": "75%" }, part);

  const grid = up.ticks.map((value) => [
    svg("path", { class: "grid", d: `M${left},${y(value)}H${right}` }),
    text(left - 6, y(value) + 4, "end", number(value)),
  ]);
  const timeTicks = across.ticks.map((t) => [
    svg("path", { class: "grid", d: `M${x(t)},${bottom}v4` }),
    text(x(t), bottom + 16, "middle", number(t)),
  ]);
  const ends = spread(show.map((i) => y(final[i + 1])), top, bottom);
  const names = show.map((i, k) => {
    const place = { x: right + 11, y: ends[k] + 4, class: `name ${stroke(i).class}` };
    return svg("text", place, subscripted(states[i].label, lower));
  });
  const pointers = levels.flatMap((level) =>
    show
      .filter((i) => y(level[i]) >= top - 1 && y(level[i]) <= bottom + 1)
      .map((i) => svg("path", { class: `level ${stroke(i).class}`, d: `M${right + 1},${y(level[i])}l7,-4v8z` })),
  );
  const box = [left, top - 2, right - left, bottom - top + 4];
  const window = svg(
    "svg", // a nested one clips what it holds
    { x: box[0], y: box[1], width: box[2], height: box[3], viewBox: box.join(" ") },
    svg("g", { class: "baseline" }, baseline ? lines(baseline) : []),
    svg("g", { class: "curves" }, lines(run)),
  );
  const heading = text(0, 12, "start", axes.population);
  const cursor = svg("path", { class: "cursor" });
  const summary = show.map((i) => `${states[i].name} ends at ${number(final[i + 1], 3)}`).join(", ");
  const picture = svg(
    "svg",
    { width, height, role: "img", "aria-label": `The states against time. ${summary}.` },
    [grid, timeTicks, heading, text((left + right) / 2, height - 4, "middle", axes.time)],
    [window, pointers, names, cursor],
  );

  // Under the pointer, the heading gives the values at that time.
  picture.addEventListener("pointermove", (event) => {
    const share = (event.clientX - picture.getBoundingClientRect().left - left) / (right - left);
    const row = run.rows[Math.round(Math.max(0, Math.min(1, share)) * INTERVALS)];
    const values = show.map((i) =>
      svg("tspan", { dx: 9, class: stroke(i).class }, `${plainly(states[i].label)} ${number(row[i + 1], 3)}`),
    );
    cursor.setAttribute("d", `M${x(row[0])},${top}V${bottom}`);
    replace(heading, `t = ${number(row[0])}`, values);
  });
  picture.addEventListener("pointerleave", () => {
    cursor.removeAttribute("d");
    replace(heading, axes.population);
  });
  return picture;
}
