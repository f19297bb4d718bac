"""A Sphinx extension: serve MathJax from the site, and ship only the files that pages use."""

import re
import shutil
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

# This bundle holds every TeX extension, so it fetches nothing but its fonts.
_BUNDLE, _FONTS = "mathjax/tex-chtml-full.js", "mathjax/output/chtml/fonts/woff-v2"
_FILE_NAME = re.compile(r"[\w.-]+")
_SPARE = (".map", ".ttf")  # named, but only for debuggers and for browsers that lack WOFF2


def setup(app: Any) -> dict[str, bool]:
    """Register with Sphinx."""
    app.config.mathjax_path = _BUNDLE
    app.connect("env-updated", _write_in_parallel)
    app.connect("html-page-context", _notice_formulas, priority=100)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _ship, priority=900)
    return {"parallel_read_safe": True}


def _write_in_parallel(app: Any, _env: Any) -> None:
    """Share the work once the sources are read: one extension does not allow it sooner."""
    if sys.platform == "linux":  # Sphinx forks, which is safe only here
        app.parallel = 3  # one process indexes the pages, and two write them


def _notice_formulas(app: Any, page: str, _template: str, context: Any, _tree: Any) -> None:
    """Sphinx sees no formula in raw HTML, and would leave MathJax out."""
    if 'class="math' in context.get("body", ""):
        app.env.get_domain("math").data["has_equations"][page] = True


def _drop_thebe(_app: Any, _page: str, _template: str, context: Any, _tree: Any) -> None:
    """Jupyter Book always loads Thebe, which runs cells on a server that we do not have."""
    for assets in (context["script_files"], context["css_files"]):
        assets[:] = [x for x in assets if "thebe" not in f"{x.filename} {x.attributes}".lower()]


def _ship(app: Any, error: Exception | None) -> None:
    if error is None:
        site, source = Path(app.outdir), Path(str(files("sphinx-mathjax-offline"))) / "static"
        prune(site)
        shutil.copytree(source / _FONTS, site / "_static" / _FONTS, dirs_exist_ok=True)
        shutil.copyfile(source / _BUNDLE, site / "_static" / _BUNDLE)


def _names_in(path: Path) -> list[str]:
    text = path.read_text("utf-8") if path.suffix in (".html", ".css", ".js") else ""
    if path.suffix == ".html":  # pages are long, and name a static file only by its path
        text = " ".join(re.findall(r"_static/[\w./-]+", text))
    return _FILE_NAME.findall(text)


def prune(site: Path) -> None:
    """Delete each static file that no page names, even through a style sheet or a script."""
    static = site / "_static"
    unused = {path for path in static.rglob("*") if path.is_file()}
    readers = set(site.rglob("*.html")) - unused
    while readers:
        names = {name for path in readers for name in _names_in(path)}
        readers = {path for path in unused if path.name in names and path.suffix not in _SPARE}
        unused -= readers
    for path in sorted(static.rglob("*"), reverse=True):
        if path in unused:
            path.unlink()
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()
