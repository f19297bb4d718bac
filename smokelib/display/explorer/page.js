// Put the explorer in the page, and keep it, the setting and the address in step.

const SLICE = 40; // milliseconds of work before the page may answer the reader again

class Explorer {
  constructor(root, data) {
    Object.assign(this, { root, data, awake: false, baselines: new Map() });
    // JupyterLab has its own use for the address.
    this.addressed = !root.closest(".jp-OutputArea, .output_area");
    this.build();
    this.open(Setting.from(data.opening, data.presets, data.states));
    hideStill(root);
    const nearby = new IntersectionObserver(
      (entries) => entries.some((entry) => entry.isIntersecting) && this.wake(),
      { rootMargin: "600px" },
    );
    nearby.observe(root);
    new ResizeObserver(() => this.draw()).observe(this.plot);
    if (this.addressed) this.watchAddress();
  }

  build() {
    const { presets, states } = this.data;
    const button = (label, action) => {
      const node = html("button", { type: "button" }, label);
      node.addEventListener("click", action);
      return node;
    };
    const options = presets.map(({ slug, title }) => html("option", { value: slug }, plainly(title)));
    this.menu = html("select", { "aria-label": "Preset" }, options);
    this.menu.addEventListener("change", () => this.choose(presets[this.menu.selectedIndex]));
    this.download = button("CSV", () => this.save());
    this.share = button("Copy link", () => this.copyLink());
    this.share.hidden = !this.addressed;
    const sample = (look) => svg("svg", { width: 22, height: 8 }, svg("path", { d: "M0,4H22", ...look }));
    this.toggles = states.map(({ label, description }, i) =>
      button([sample(stroke(i)), symbol(label), html("small", {}, description)], () => this.toggle(i)),
    );
    this.faint = html("small", { class: "faint unused" }, sample({ class: "baseline" }), "Before your changes");
    this.logarithmic = button("Log scale", () => this.adjust(() => (this.setting.log = !this.setting.log)));
    this.note = html("p", { class: "aim" });
    this.tiles = html("div", { class: "tiles" });
    this.plot = html("div", { class: "plot" });
    this.message = html("p", { class: "message", role: "alert" });
    this.outlook = html("p", { class: "outlook" });
    this.spoken = html("p", { class: "spoken", role: "status" });
    this.controls = html("div");
    this.table = html("div", { class: "equilibria", tabindex: 0 });
    const reset = button("Reset", () => this.choose(this.setting.preset));
    const panel = html(
      "div",
      { class: "panel", role: "group", "aria-label": `Explore: ${this.data.name}` },
      html("div", { class: "bar" }, this.menu, reset, this.share, this.download),
      this.note,
      html(
        "div",
        {},
        html(
          "div",
          { class: "view" },
          html("div", { class: "bar" }, this.tiles, this.logarithmic),
          html("div", { class: "frame" }, this.plot, this.message),
        ),
        html("div", { class: "key" }, this.toggles, this.faint),
        this.outlook,
        this.controls,
      ),
      html("details", {}, html("summary", {}, "All equilibria found"), this.table),
      this.spoken,
    );
    // JupyterLab would take Enter and the arrow keys for itself.
    if (!this.addressed) panel.addEventListener("keydown", (event) => event.stopPropagation());
    this.root.append(panel);
  }

  // Show another setting, with its own sliders.
  open(setting) {
    const unfolded = [...this.controls.querySelectorAll("details[open]")].map((x) => x.dataset.kind);
    this.setting = setting;
    this.sliders = sliderPanel(setting, (control, text) => {
      setting.set(control, text);
      setting.fault = undefined;
      this.update();
      this.remember();
    });
    replace(this.controls, this.sliders.nodes);
    for (const node of this.sliders.nodes) if (unfolded.includes(node.dataset.kind)) node.open = true;
    this.menu.value = setting.preset.slug;
    this.update();
  }

  choose(preset) {
    this.open(new Setting(preset, this.data.states));
    this.remember();
  }

  toggle(i) {
    const { show } = this.setting;
    const next = range(this.toggles.length).filter((k) => show.includes(k) !== (k === i));
    this.adjust(() => (this.setting.show = next.length ? next : range(this.toggles.length)));
  }

  // Change the view of the same run.
  adjust(change) {
    change();
    this.displayControls();
    this.draw();
    this.remember();
  }

  displayControls() {
    const { preset, changes, show, log } = this.setting;
    this.sliders.display(this.setting);
    this.toggles.forEach((toggle, i) => toggle.setAttribute("aria-pressed", show.includes(i)));
    this.logarithmic.setAttribute("aria-pressed", log);
    replace(this.note, subscripted(preset.note));
    // The note speaks of the preset's own values.
    this.note.classList.toggle("outdated", [...changes.keys()].some((key) => key !== "t_end"));
    this.share.textContent = "Copy link";
  }

  wake() {
    if (this.awake) return;
    this.awake = true;
    this.update();
  }

  // Compute in slices. A newer setting takes over, and until it is done the old results fade.
  update() {
    this.displayControls();
    clearTimeout(this.pending);
    this.root.setAttribute("aria-busy", true);
    this.download.disabled = true;
    if (!this.awake) return;
    const work = this.compute(this.setting);
    const resume = () => {
      const deadline = performance.now() + SLICE;
      let step;
      do step = work.next();
      while (!step.done && performance.now() < deadline);
      if (step.done) this.display(step.value);
      else this.pending = setTimeout(resume);
    };
    resume();
  }

  *compute(setting) {
    const { preset, problem } = setting;
    if (problem) return { run: new Refusal(problem) };
    const [p, start, end] = setting.numbers;
    const outcome = yield* analyse(preset.system, p, start, end);
    // The preset's own run stays behind the reader's, for comparison.
    const [ownP, ownStart] = new Setting(preset, this.data.states).numbers;
    if (String([p, start]) === String([ownP, ownStart])) {
      this.baselines.set(preset, { end, run: outcome.run });
      return { ...outcome, p };
    }
    if (this.baselines.get(preset)?.end !== end) {
      this.baselines.set(preset, { end, run: yield* orRefusal(simulate(preset.system, ownP, ownStart, end)) });
    }
    const { run } = this.baselines.get(preset);
    return { ...outcome, p, baseline: run.steps && run };
  }

  display(outcome) {
    const { states } = this.data;
    const { run, p, equilibria } = (this.outcome = outcome);
    replace(this.message, run instanceof Refusal ? subscripted(run.message) : []);
    replace(this.tiles, p ? thresholdTiles(outcome, this.setting.preset, p, states) : []);
    replace(this.outlook, p ? outlook(outcome, states) : []);
    this.faint.classList.toggle("unused", !(outcome.baseline && run.steps));
    replace(this.table, equilibria ? equilibriumTable(equilibria, states) : []);
    this.download.disabled = run instanceof Refusal;
    this.draw();
    this.root.setAttribute("aria-busy", false);
    this.root.dispatchEvent(new CustomEvent("explored", { detail: outcome, bubbles: true }));
  }

  draw() {
    if (!this.outcome) return;
    const { run, baseline, equilibria = [] } = this.outcome;
    const size = { width: this.plot.clientWidth, height: this.plot.clientHeight };
    const levels = equilibria.filter(({ verdict }) => verdict === "stable").map(({ x }) => x);
    const drawable = run.steps && size.width;
    replace(this.plot, drawable ? chart(size, this.data, this.setting, run, baseline, levels) : []);
  }

  // Once the reader pauses, write the address and speak the result. Browsers limit how often.
  remember() {
    clearTimeout(this.pause);
    this.pause = setTimeout(() => {
      const tiles = [...this.tiles.children].map((tile) => tile.textContent);
      this.spoken.textContent = [...tiles, this.outlook.textContent].join(". ");
      if (this.addressed) history.replaceState(history.state, "", this.setting.hash);
    }, 200);
  }

  watchAddress() {
    const follow = () => {
      clearTimeout(this.pause);
      if (!location.hash.startsWith(PREFIX)) return;
      this.awake = true;
      this.open(Setting.from(location.hash, this.data.presets, this.data.states));
      this.reveal();
    };
    addEventListener("hashchange", follow);
    // A link to the present address fires no event.
    document.addEventListener("click", (event) => {
      if (event.target.closest?.("a")?.href === location.href) follow();
    });
    if (!location.hash.startsWith(PREFIX)) return;
    follow();
    // Images and typesetting move everything, so find the explorer again afterwards.
    addEventListener("load", async () => {
      await window.MathJax?.startup?.promise;
      if (location.hash.startsWith(PREFIX) && !this.pause) this.reveal();
    });
  }

  reveal() {
    this.root.scrollIntoView({ behavior: "instant" });
    this.menu.focus({ preventScroll: true });
  }

  async copyLink() {
    history.replaceState(history.state, "", this.setting.hash);
    try {
      await navigator.clipboard.writeText(location.href);
      this.share.textContent = this.spoken.textContent = "Copied";
    } catch {
      this.share.textContent = this.spoken.textContent = "Copy the address bar";
    }
  }

  save() {
    const file = new Blob([csv(this.outcome.run, this.data.states)], { type: "text/csv" });
    const { preset, changes } = this.setting;
    const name = `${preset.slug}${changes.size ? "-changed" : ""}.csv`;
    const link = html("a", { href: URL.createObjectURL(file), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}

// Hide from the screen what lies between the nearest `.explorer-still` mark and the explorer.
function hideStill(root) {
  const before = (mark) => mark.compareDocumentPosition(root) & Node.DOCUMENT_POSITION_FOLLOWING;
  const mark = [...document.querySelectorAll(".explorer-still, .explorer")].findLast(before);
  if (!mark?.matches(".explorer-still")) return;
  for (const [from, to, direction] of [
    [mark, root, "nextElementSibling"],
    [root, mark, "previousElementSibling"],
  ]) {
    for (let level = from; !level.contains(to); level = level.parentElement) {
      for (let node = level[direction]; node && !node.contains(to); node = node[direction]) {
        node.classList.add("explorer-replaced");
      }
    }
  }
}

// Replace the numbers of functions in the data by the functions, and start.
function mount(root, data, code) {
  if (root.querySelector(".panel")) return; // JupyterLab runs a script again when its cell moves
  for (const system of data.systems) {
    for (const part of [system.paces, system.terms]) {
      Object.assign(part, { values: code[part.values], slopes: code[part.slopes] });
    }
    Object.assign(system, { switches: code[system.switches], free: code[system.free] });
  }
  for (const preset of data.presets) {
    preset.system = data.systems[preset.system];
    preset.controls = preset.system.controls.map((control, i) => ({ ...control, ...preset.ranges[i] }));
    if (preset.thresholds) preset.thresholds.values = code[preset.thresholds.values];
  }
  new Explorer(root, data);
}
