// A slider with a box for a typed value, and the groups that they stand in.

const NOTCHES = 200;

// Map notches to values and back. The first notch of a logarithmic slider is 0, where that is allowed.
function sliderScale({ from, to, log, low, kind }) {
  const [warp, unwarp] = log ? [Math.log, Math.exp] : [Number, Number];
  const length = warp(to) - warp(from);
  return {
    notch: (value) => (value > from ? (NOTCHES * (warp(value) - warp(from))) / length : 0),
    value(notch) {
      if (!notch && log && low === 0 && kind !== "time") return 0;
      const exact = unwarp(warp(from) + (notch / NOTCHES) * length);
      // Enough digits that each notch differs from the last.
      const spacing = (log ? exact : 1) * (length / NOTCHES);
      const digits = 1 + Math.ceil(Math.log10(Math.abs(exact) / spacing || 1));
      return Math.min(to, Math.max(from, Number(exact.toPrecision(Math.min(15, Math.max(3, digits))))));
    },
  };
}

// Return the row, and a function that makes it show a setting.
function slider(control, change) {
  const scale = sliderScale(control);
  const name = [control.label, control.description].filter(Boolean).join(", ");
  const handle = html("input", { type: "range", max: NOTCHES, "aria-label": name });
  const box = html("input", {
    type: "text",
    name: control.key,
    inputmode: control.low >= 0 && control.low !== null ? "decimal" : "text",
    autocomplete: "off",
    spellcheck: false,
    "aria-label": `Value of ${name}`,
  });
  const meaning = [control.description, control.unit && `(${control.unit})`].filter(Boolean).join(" ");
  const label = control.kind === "time" ? control.label : symbol(control.label);
  const row = html(
    "div",
    { class: "slider" },
    html("span", { class: "meaning", title: meaning }, label, " ", html("small", {}, meaning)),
    html("span", { class: "track" }, handle),
    box,
  );
  // A tick marks the preset's own value, and the handle settles on it exactly.
  const home = Math.round(Math.min(NOTCHES, scale.notch(control.value))) || 0;
  row.style.setProperty("--home", home / NOTCHES);
  handle.disabled = !(control.to > control.from);
  handle.addEventListener("input", () => {
    const notch = handle.valueAsNumber;
    change(control, String(notch === home ? control.value : scale.value(notch)));
  });
  box.addEventListener("change", () => change(control, box.value));
  function display(setting) {
    const text = setting.text(control);
    const impossible = Boolean(setting.objection(control));
    box.value = /^\d{5,}0000$/.test(text) ? Number(text).toExponential() : text; // or it is cut off
    box.setAttribute("aria-invalid", impossible);
    if (!impossible) handle.value = Math.round(scale.notch(typed(text)));
    handle.setAttribute("aria-valuetext", text);
    row.classList.toggle("changed", setting.changes.has(control.key));
  }
  return { control, row, display };
}

// The leading sliders, with the others folded away unless the setting changes one of them.
function sliderPanel(setting, change) {
  const { controls, leading } = setting.preset;
  const sliders = controls.map((control) => slider(control, change));
  const grid = (group) => html("div", { class: "sliders" }, group.map(({ row }) => row));
  function folded(title, kind) {
    const group = sliders.filter(({ control }, i) => control.kind === kind && !leading.includes(i));
    const details = html("details", { "data-kind": kind }, html("summary", {}, title), grid(group));
    details.open = group.some(({ control }) => setting.changes.has(control.key));
    return group.length ? details : [];
  }
  return {
    nodes: [
      grid(leading.map((i) => sliders[i])),
      folded("Other parameters", "parameter"),
      folded("Initial values", "initial"),
    ].flat(),
    display: (current) => sliders.forEach(({ display }) => display(current)),
  };
}
