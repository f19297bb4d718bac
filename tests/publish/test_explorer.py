"""The explorer in Chromium, opened from files on disk, against the library."""

import json
import re
from dataclasses import replace
from html import unescape
from urllib.parse import urlencode

import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.display.explorer import fragment
from smokelib.models.model import Flow, with_time
from smokelib.models.modelfile import PAPERS
from smokelib.publish import SOURCE

pytestmark = pytest.mark.slow

RANDOM_SETTINGS = 8
FILES = sorted((SOURCE / "tests/files").glob("*.toml"))
PHONE = {"viewport": {"width": 375, "height": 700}}

# Go to an address, and return what the explorer computed there.
VISIT = """(hash) => new Promise((resolve) => {
  document.addEventListener("explored", ({ detail: { run, r0, equilibria } }) => {
    const boxes = [...document.querySelectorAll(".explorer input[type=text]")];
    resolve({
      values: Object.fromEntries(boxes.map((box) => [box.name, Number(box.value)])),
      rows: JSON.stringify(run.rows ?? null),
      message: run.message,
      r0: r0?.message ? null : r0,
      equilibria: equilibria?.map(({ x, verdict, isolated }) => ({ x, verdict, isolated })),
    });
  }, { once: true });
  history.replaceState(null, "", "#elsewhere");
  location.hash = hash;
})"""


@pytest.fixture
def browse(chromium):
    """Open a file. A request to any host, or an error in the explorer, fails the test."""
    contexts, faults = [], []

    def stop(route):
        faults.append(route.request.url)
        route.abort()

    def open_file(path, hash="", **options):
        contexts.append(chromium.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.route(re.compile("^https?:"), stop)
        # The theme declares one constant twice.
        page.on("pageerror", lambda x: "THEBE" not in x.message and faults.append(x.message))
        page.goto(path.as_uri() + hash)
        return page

    yield open_file
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def explorer(browse, tmp_path):
    """Open a page that holds only a model's explorer."""

    def open_model(model, t_end=200, hash="", **options):
        path = tmp_path / "explorer.html"
        path.write_text(f'<!doctype html><meta charset="utf-8">{fragment(model, t_end)}', "utf-8")
        return settled(browse(path, hash, **options))

    return open_model


def settled(page):
    page.wait_for_selector(".explorer[aria-busy=false]")
    return page


def visit(page, slug, **changes):
    return page.evaluate(VISIT, urlencode({"explore": slug, **changes}))


def slugs(page):
    return page.eval_on_selector_all(".explorer option", "(all) => all.map((x) => x.value)")


def enter(page, name, text):
    page.fill(f".explorer [name={name}]", text)
    page.press(f".explorer [name={name}]", "Enter")
    settled(page)


def as_shown(model, slug, values):
    """Return the model under the reading that has the page's parameters, at the page's values."""
    values = {name: x for name, x in values.items() if name != "t_end"}
    parameters = {name for name in values if not name.startswith("initial_")}
    readings = [model.using(name) for name in [slug, *model.sets] if name in model.sets]
    for reading in readings if slug in model.sets else [model, *readings]:
        constants = {x.name: values[x.name] for x in reading.definitions if x.name in values}
        if {p.name for p in reading.values} | constants.keys() == parameters:
            return reading.reading(**constants).varied(**values)
    raise AssertionError(f"no reading of the model has the parameters of {slug}")


def compare_run(model, shown):
    assert not shown["message"]
    rows = np.array(json.loads(shown["rows"]), dtype=float)
    run = sl.simulate(model, shown["values"]["t_end"])
    scale = np.maximum(abs(run.values).max(axis=0), 1e-9 * abs(run.values[0]).max())
    np.testing.assert_allclose(rows[:, 0], run.t)
    assert (abs(rows[:, 1:] - run.values).max(axis=0) / scale).max() <= 1e-4


def compare_analysis(model, shown):
    try:
        assert shown["r0"] == pytest.approx(sl.r0(model), rel=1e-7)
    except sl.ModelError:
        assert shown["r0"] is None
    expected = sl.equilibria(replace(model, free={}))  # a closed population as the run has it
    if not all(e["isolated"] for e in shown["equilibria"]):  # each picks its own from a continuum
        assert not all(e.isolated for e in expected)
        return
    assert len(shown["equilibria"]) == len(expected)
    for e in expected:
        state = pytest.approx([*e.state.values()], rel=1e-6)
        assert [x["verdict"] for x in shown["equilibria"] if x["x"] == state] == [
            e.verdict.split()[0]
        ]


def compare(page, model, slug, **changes):
    shown = visit(page, slug, **changes)
    assert {name: shown["values"][name] for name in changes} == changes
    model = as_shown(model, slug, shown["values"])
    compare_run(model, shown)
    compare_analysis(model, shown)


def random_setting(page, model, rng):
    """Pick a preset, and move each of its values by up to a factor of 3, within the bounds."""
    slug = str(rng.choice(slugs(page)))
    changes = {}
    for name, value in visit(page, slug)["values"].items():
        bounds = model.bounds.get(name.removeprefix("initial_"), (0, np.inf))
        changes[name] = float(np.clip(float(f"{value * 3 ** rng.uniform(-1, 1):.3g}"), *bounds))
    return slug, changes


@pytest.mark.parametrize("paper", PAPERS)
def test_a_chapter_agrees_with_the_library(paper, browse, site):
    page, model = browse(site / f"notebooks/{paper}.html"), sl.load(paper)
    assert len(slugs(page)) >= 3
    for slug in slugs(page):
        compare(page, model, slug)
    rng = np.random.default_rng(PAPERS.index(paper))
    for _ in range(RANDOM_SETTINGS):
        slug, changes = random_setting(page, model, rng)
        compare(page, model, slug, **changes)


def test_every_link_to_a_setting_gives_a_run(browse, site):
    links = {}
    for source in site.glob("*/*.html"):
        pattern = r'href="([^"#]*)#(explore=[^"]*)"'
        for path, hash in re.findall(pattern, source.read_text("utf-8")):
            target = (source.parent / path).resolve() if path else source.resolve()
            links.setdefault(target, set()).add(unescape(hash))
    assert links
    for target, hashes in links.items():
        page = browse(target)
        assert {x: fault for x in hashes if (fault := page.evaluate(VISIT, x)["message"])} == {}


def test_a_link_from_another_page_lands_on_the_explorer(browse, site):
    page = browse(site / "book/explorer.html", **PHONE)
    page.click("article a[href*='#explore=']")
    page.wait_for_url("**/huo2013.html#explore=*")
    page.evaluate("() => window.MathJax?.startup?.promise")
    assert settled(page).input_value(".explorer [name=beta1]") == "0.2"
    page.wait_for_function(
        "() => Math.abs(document.querySelector('.explorer').getBoundingClientRect().top) < 150"
    )
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 375


def test_a_chapter_computes_nothing_until_the_reader_comes_near(browse, site):
    page = browse(site / "notebooks/habte.html")
    page.evaluate("() => window.MathJax?.startup?.promise")
    assert page.locator(".explorer .curves").count() == 0
    page.locator(".explorer").scroll_into_view_if_needed()
    assert settled(page).locator(".explorer .curves path").count() > 0


def test_the_still_figure_is_for_print_and_for_no_javascript(browse, site):
    chapter, still = site / "notebooks/habte.html", "img[alt^='A run of']"
    page = browse(chapter)
    assert page.is_visible(".explorer .panel") and not page.is_visible(still)
    page.emulate_media(media="print")
    assert page.is_visible(still) and not page.is_visible(".explorer .panel")
    assert browse(chapter, java_script_enabled=False).is_visible(still)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_other_models_agree_with_the_library(path, explorer):
    model = sl.load(path)
    page = explorer(model)
    compare(page, model, slugs(page)[0])


def test_the_comparison_notices_a_small_error(explorer, sir):
    shown = visit(explorer(sir), "model")
    for check in (compare_run, compare_analysis):
        with pytest.raises(AssertionError):
            check(sir.at(beta=0.2002), shown)


def with_flow(model, rate):
    """Add a flow from P to Q, at a rate per head."""
    P, Q = model.symbols("P Q")
    return with_time(replace(model, flows=(*model.flows, Flow(P, Q, rate * P))))


t, S = sp.symbols("t S")
RATES = {
    "seasons": (1 + sp.sin(t)) / 50,
    "extremes": sp.Min(S, sp.Rational(1, 20)) + sp.Max(0, 1 - t / 30) / 10,
    "powers": sp.sqrt(S) / 10 + S ** sp.Rational(3, 2),
    "a pulse between two times": sp.Piecewise((5, (t > 50.1) & (t < 50.2)), (0, True)),
    "a switch on a state": sp.Piecewise((sp.Rational(1, 100), S > 0.05), (0, True)),
}


@pytest.mark.parametrize("name", RATES)
def test_rates_that_are_not_rational(name, explorer, sir):
    model = with_flow(sir, RATES[name])
    shown = visit(explorer(model), "model")
    compare_run(model, shown)
    assert (shown["r0"] is None) == RATES[name].has(t)


def test_a_closed_outbreak_has_an_r0_and_a_continuum_of_ends(explorer, sir):
    page = explorer(
        replace(sir, free={}, flows=tuple(f for f in sir.flows if f.source and f.target))
    )
    assert page.inner_text(".tile b") == "3.333"  # beta/gamma
    assert "continuum" in page.inner_text(".outlook")


def test_a_population_with_no_settled_size_is_not_given_an_r0_of_zero(explorer, sir):
    P, S, Q, beta, mu = sir.symbols("P S Q beta mu")
    N, losses = P + S + Q, [f for f in sir.flows if f.source and not f.new]
    flows = (Flow(None, P, 2 * mu * N), Flow(P, S, beta * P * S / N, new=True), *losses)
    assert explorer(replace(sir, free={}, flows=flows)).inner_text(".tile b") == "none"


def test_a_run_that_dwindles_past_the_smallest_number_adds_no_equilibrium(explorer):
    model = sl.load("plsq_education")
    changes = {"b": 0.0291, "beta": 0, "gamma": 0, "t_end": 37100}
    compare(explorer(model), model, "figure-2-total", **changes)


def test_a_state_that_only_counts_leaves_the_others_their_equilibrium(explorer, sir):
    Q = sp.Symbol("Q")
    page = explorer(replace(sir, flows=tuple(f for f in sir.flows if f.source != Q)))
    assert "P = 0.4, S = 0.15, Q = ∞" in page.inner_text(".outlook")


def test_a_model_with_no_infected_state_still_runs(explorer, sir):
    page = explorer(replace(sir, infected=()))
    assert "No R₀ is given" in page.inner_text(".outlook")
    assert page.locator(".curves path").count() == 3


def test_vast_shedding_keeps_its_r0_and_fits_its_box(explorer, tmp_path):
    (path := tmp_path / "shedding.toml").write_text("""
        infected = ["I", "B"]
        equations = { S = "1 - b*S*B - S", I = "b*S*B - I", B = "n*I - B" }
        parameters = { b = 2e-16, n = 1e16 }
        initial = { S = 0.9, I = 0.1, B = 0 }""")
    page = explorer(sl.load(path))
    assert page.inner_text(".tile b") == "2"  # b·n
    assert page.input_value("[name=n]") == "1e+16"


def test_the_keyboard_the_address_and_reset(explorer, sir):
    page = explorer(sir)
    assert page.inner_text(".tile b") == "2.5"  # beta/(gamma + mu)
    page.press("[type=range][aria-label^=β]", "ArrowRight")
    beta = float(settled(page).input_value("[name=beta]"))
    assert 0.2 < beta < 0.22
    assert float(page.inner_text(".tile b")) == pytest.approx(beta / 0.08, rel=1e-3)
    page.get_by_role("button", name="Log scale").press("Enter")
    page.wait_for_url(f"**#explore=model&beta={beta}&view.log=1")
    curve = page.get_attribute(".curves path", "d")
    page.reload()
    assert settled(page).get_attribute(".curves path", "d") == curve
    page.get_by_role("button", name="Reset").click()
    page.wait_for_url("**#explore=model")
    assert page.input_value("[name=beta]") == "0.2"


def test_each_end_of_each_slider_is_within_the_bounds(explorer):
    page = explorer(sl.load("habte"), 50)
    page.evaluate("() => document.querySelectorAll('details').forEach((x) => x.open = true)")
    for slider in page.locator("[type=range]").all():
        for key in ("End", "Home"):
            slider.press(key)
            assert page.locator("[aria-invalid=true]").count() == 0


def test_the_csv_is_the_run(explorer, sir):
    page = explorer(sir)
    enter(page, "beta", "0,3")
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    table = np.genfromtxt(download.value.path(), delimiter=",", names=True)
    assert table.dtype.names == ("t", "P", "S", "Q")
    np.testing.assert_allclose(table["S"], sl.simulate(sir.at(beta=0.3), 200)["S"], rtol=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beta": "-1"}, "impossible"),
        ({"beta": "much"}, "not a number"),
        ({"beta": "1e999"}, "not a number"),
        ({"t_end": "0"}, "greater than 0"),
        ({"betta": "1"}, "does not know"),
        ({"explore": "figure-99"}, "there is none"),
    ],
)
def test_a_wrong_address_gets_a_message_and_no_curve(changes, message, explorer, sir):
    page = explorer(sir, hash="#" + urlencode({"explore": "model", **changes}))
    assert message in page.inner_text(".message")
    assert page.locator(".curves, .tile").count() == 0
    assert page.get_by_role("button", name="CSV").is_disabled()
    page.get_by_role("button", name="Reset").click()
    assert settled(page).locator(".curves path").count() == 3


def test_a_run_that_explodes_gets_a_message(explorer, sir):
    (Q,) = sir.symbols("Q")
    page = explorer(replace(sir, flows=(*sir.flows, Flow(None, Q, Q**2))))
    assert "grows without bound" in page.inner_text(".message")
    assert page.locator(".curves").count() == 0


def test_an_endless_run_yields_to_the_next_setting(explorer, sir):
    page = explorer(with_flow(sir, RATES["seasons"]))
    page.fill("[name=t_end]", "1e9")
    page.press("[name=t_end]", "Enter")
    assert page.get_attribute(".explorer", "aria-busy") == "true"
    enter(page, "t_end", "10")
    assert page.inner_text(".message") == ""
    assert "too many steps" in visit(page, "model", t_end=1e9)["message"]


def test_text_from_a_file_stays_text(explorer, sir):
    text = '</script><!-- <b id="markup">"$x$ &amp;'
    units = dict.fromkeys(["time", "population", "beta"], text)
    page = explorer(replace(sir, name=text, descriptions={"beta": text, "S": text}, units=units))
    assert page.locator("#markup").count() == 0
    assert page.text_content(".panel").count(text) == 7  # 2 axes, 1 key, 2 meanings, 2 units


def test_the_theme_of_the_page_decides_the_colours(explorer, sir):
    page = explorer(sir, color_scheme="dark")

    def brightness():
        colour = page.eval_on_selector(".panel", "(x) => getComputedStyle(x).backgroundColor")
        return np.mean([int(x) for x in re.findall(r"\d+", colour)])

    assert brightness() < 50
    page.evaluate("() => document.documentElement.dataset.theme = 'light'")
    assert brightness() > 200
