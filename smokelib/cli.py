"""The `smokelib` command."""

import argparse
import io
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from smokelib.errors import SmokelibError

_ON_FILES = {
    "analyse": "give a model's R0, equilibria, invasions and sensitivities",
    "check": "decide the claims that a model file lists",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="smokelib",
        description="Build the book, rerun a chapter, or check a paper of your own.",
    )
    parser.add_argument("--version", action="version", version=f"smokelib {version('smokelib')}")
    commands = parser.add_subparsers(dest="command", required=True)

    build = commands.add_parser("build", help="run every notebook and build the book").add_argument
    build("--out", type=Path, default="_build", metavar="DIR", help="the site goes in DIR/html")
    build("--update-ledger", action="store_true", help="accept changes to book/claims.json")
    build("--repository", metavar="URL", help="the book's repository, for Binder and citing")
    build("--pdf", action="store_true", help="also write DIR/book.pdf (needs Chromium)")

    run = commands.add_parser("run", help="rerun one notebook with other values").add_argument
    run("paper", metavar="PAPER", help="a notebook's name, such as huo2013")
    run("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set a value")
    run("--out", type=Path, default="_build", metavar="DIR", help="the copy goes in DIR/rerun")

    for name, job in _ON_FILES.items():
        option = commands.add_parser(name, help=job, description=job).add_argument
        also = ", an SBML file, or a paper's key" if name == "analyse" else " that lists claims"
        option("file", metavar="FILE", help=f"a model file{also}")
        option("--infected", metavar="A,B", help="the infected states, in place of the file's")
        option("--json", action="store_true", help="print JSON")
        option("--html", type=Path, metavar="OUT", help="also write one self-contained page")
    return parser


def _analyse(args: argparse.Namespace) -> str:
    from smokelib.display.report import as_json, as_report
    from smokelib.dynamics.analyse import analyse
    from smokelib.models.modelfile import load, place

    model = load(args.file, args.infected)
    with place(args.file):
        facts = analyse(model)
    if args.html:
        _write_page(args.html, facts, [])
    return as_json(facts) if args.json else as_report(facts)


def _check(args: argparse.Namespace) -> str:
    from smokelib.claims.ledger import to_json
    from smokelib.claims.listed import check
    from smokelib.display.verdicts import as_verdicts
    from smokelib.dynamics.analyse import Analysis, analyse
    from smokelib.models.modelfile import load, place

    model = load(args.file, args.infected)
    with place(args.file):
        claims = check(model, Path(args.file).stem)
    if args.html:
        try:
            facts = analyse(model)
        except SmokelibError as error:  # the verdicts are still worth a page
            facts = Analysis(model, model, [f"No analysis is given: {error}"], method="numerical")
        _write_page(args.html, facts, claims)
    return to_json(claims).rstrip() if args.json else as_verdicts(model, claims)


def _require_writable(out: Path, source: Path) -> None:
    if out.is_dir():
        raise SmokelibError(f"{out} is a folder. Give --html a file, such as {out / 'page.html'}.")
    if out.exists() and source.exists() and out.samefile(source):
        raise SmokelibError(f"--html would overwrite the model file {out}. Choose another name.")
    out.parent.mkdir(parents=True, exist_ok=True)


def _write_page(out: Path, facts: Any, claims: Any) -> None:
    from smokelib.display.page import page

    text, draft = page(facts, claims), out.with_name(f".{out.name}.part")
    try:  # an earlier page stays whole until the new one is
        draft.write_text(text, "utf-8")
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    print(f"Wrote {out}", file=sys.stderr)


def _dispatch(args: argparse.Namespace) -> str:
    # Imported late, so that `analyse` does not wait for Jupyter to load.
    if args.command in _ON_FILES:
        if args.html:
            _require_writable(args.html, Path(args.file))
        return _analyse(args) if args.command == "analyse" else _check(args)
    if args.command == "run":
        from smokelib.publish.rerun import rerun

        return f"Wrote {rerun(args.paper, args.p, args.out)}"
    from smokelib.publish.typesetter import Typesetter

    with Typesetter() as typesetter:  # it loads on one core while the builder loads on another
        from smokelib.publish.site import build

        options = {"update": args.update_ledger, "repository": args.repository, "pdf": args.pdf}
        site = build(args.out, typesetter=typesetter, **options)
    return f"Open {site / 'index.html'}"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for i in range(2, len(words)):
        if words[i - 2] == "-p":  # or argparse would take -1e-3 for an option
            words[i] = re.sub("^-", "−", words[i])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(_dispatch(_parser().parse_args(words)))
    except (SmokelibError, OSError) as error:
        print(f"smokelib: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("smokelib: interrupted.", file=sys.stderr)
        return 130
    return 0
