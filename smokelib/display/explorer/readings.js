// The numbers beside the chart, and the run as CSV.

// R₀, then the preset's thresholds or else the invasion numbers.
function thresholdTiles({ r0, invasions }, preset, p, states) {
  const tile = (label, value) => {
    const side = value > 1 + 1e-12 ? "above" : value < 1 - 1e-12 ? "below" : "";
    const shown = value instanceof Refusal ? "none" : threshold(value);
    return html("div", { class: `tile ${side}` }, html("span", {}, label), " ", html("b", {}, shown));
  };
  const invaders = (fed) => joined(fed.map((i) => symbol(states[i].label)), ", ");
  const others = preset.thresholds
    ? preset.thresholds.values(0, [], p).map((value, k) => tile(words(preset.thresholds.labels[k]), value))
    : invasions.map(({ fed, radius }) => tile(["Invasion by ", invaders(fed)], radius));
  return [tile(symbol("R_0"), r0), others];
}

function outlook({ r0, equilibria }, states) {
  if (!equilibria) return "The rates change with time, so no R₀ or equilibrium is given.";
  const noR0 = r0 instanceof Refusal ? ` No R₀ is given, since ${r0.message}.` : "";
  const stable = equilibria.filter(({ verdict }) => verdict === "stable");
  const point = ({ x }) =>
    joined(states.map(({ label }, i) => html("span", {}, symbol(label), ` = ${number(x[i])}`)), ", ");
  if (stable.length) {
    const heading = stable.length > 1 ? `${stable.length} stable equilibria` : "Stable equilibrium";
    return [html("b", {}, heading), " ◂ ", joined(stable.map(point), "; or "), ".", noR0];
  }
  const spiral = equilibria.find(({ leading }) => leading && leading[0] > 0 && leading[1]);
  let [heading, reason] = ["No stable equilibrium found.", ""];
  if (equilibria.some(({ isolated }) => !isolated)) {
    [heading, reason] = ["The equilibria form a continuum.", "Where the run ends depends on its start."];
  } else if (equilibria.some(({ verdict }) => verdict === "undecided")) {
    [heading, reason] = ["Stability is undecided.", "At one equilibrium the eigenvalues do not settle it."];
  } else if (spiral) {
    reason = ["Runs spiral away from ", point(spiral), "."];
  }
  return [html("b", {}, heading), " ", reason, noR0];
}

function equilibriumTable(equilibria, states) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  const cells = ({ x, leading, verdict, isolated }) => [
    ...x.map((value) => number(value)),
    leading ? number(leading[0]) : "",
    isolated ? verdict : "one of a continuum",
  ];
  const header = row("th", [...states.map(({ label }) => symbol(label)), "Largest Re λ", "Stability"]);
  return html("table", {}, header, equilibria.map((equilibrium) => row("td", cells(equilibrium))));
}

function csv(run, states) {
  // A name is quoted, and kept from starting a formula in a spreadsheet.
  const cell = (name) =>
    /^[\p{L}\p{N}_]+$/u.test(name) ? name : `"${name.replace(/^[-+=@]/, "'$&").replaceAll('"', '""')}"`;
  const rows = run.rows.map((row) => row.map((value) => Number(value.toPrecision(9))));
  return [["t", ...states.map(({ name }) => cell(name))], ...rows, []].join("\n");
}
