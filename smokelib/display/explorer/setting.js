// What the reader has chosen, and its form in the address: #explore=figure-4&beta=0.2&t_end=50

const PREFIX = "#explore=";

class Setting {
  // `preset.controls` lists the parameters, then the initial values, then the length of the run.
  constructor(preset, states) {
    Object.assign(this, { preset, states, log: preset.log, show: preset.show });
    this.changes = new Map(); // from a control's key to the text given for it
  }

  // Read an address. A mistake in it is kept as `fault`, so that no other run passes for the cited one.
  static from(hash, presets, states) {
    const [[, slug], ...entries] = new URLSearchParams(hash.slice(1));
    const preset = presets.find((candidate) => candidate.slug === slug);
    const setting = new Setting(preset ?? presets[0], states);
    if (!preset) setting.fault = `The link names a preset “${slug}”, and there is none.`;
    for (const [name, text] of preset ? entries : []) {
      const control = preset.controls.find(({ key }) => key === name || `${key}_` === name);
      const shown = text.split(",").map((part) => states.findIndex((x) => x.name === part));
      if (control) setting.set(control, text);
      else if (name === "view.log") setting.log = text === "1";
      else if (name === "view.show" && !shown.includes(-1)) setting.show = shown;
      else setting.fault = `The link has “${name}=${text}”, which this preset does not know.`;
    }
    return setting;
  }

  get hash() {
    const entries = [["explore", this.preset.slug], ...this.changes];
    if (this.log !== this.preset.log) entries.push(["view.log", Number(this.log)]);
    if (String(this.show) !== String(this.preset.show)) {
      entries.push(["view.show", this.show.map((i) => this.states[i].name)]);
    }
    return `#${new URLSearchParams(entries)}`.replaceAll("%2C", ",");
  }

  set(control, text) {
    const value = typed(text);
    if (value === control.value) this.changes.delete(control.key);
    else this.changes.set(control.key, Number.isFinite(value) ? String(value) : text);
  }

  text(control) {
    return this.changes.get(control.key) ?? String(control.value);
  }

  // Why a control's value is impossible, or "".
  objection(control) {
    const value = typed(this.text(control));
    const [low, high] = [control.low ?? -Infinity, control.high ?? Infinity];
    if (!Number.isFinite(value)) {
      return `${control.label} = “${this.text(control)}” is not a number. Type one such as ${control.value}.`;
    }
    const impossible = `${control.label} = ${value} is impossible: it must be`;
    if (control.kind === "time" && value <= 0) return `${impossible} greater than 0.`;
    if (value >= low && value <= high) return "";
    if (high === Infinity) return `${impossible} at least ${low}.`;
    return low === -Infinity ? `${impossible} at most ${high}.` : `${impossible} from ${low} to ${high}.`;
  }

  get problem() {
    return this.fault ?? this.preset.controls.map((control) => this.objection(control)).find(Boolean);
  }

  // The parameters, the initial values and the end time.
  get numbers() {
    const values = (kind) =>
      this.preset.controls.filter((x) => x.kind === kind).map((x) => typed(this.text(x)));
    return [values("parameter"), values("initial"), values("time")[0]];
  }
}
