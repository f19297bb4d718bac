"""The `smokelib` command."""

import argparse
import io
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from smokelib.errors import SmokelibError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="smokelib", description="Build the book, rerun a chapter, or analyse a model file."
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

    analyse = commands.add_parser("analyse", help="R0, equilibria and sensitivity").add_argument
    analyse("file", metavar="FILE", help="a model file, an SBML file, or a paper's key")
    analyse("--infected", metavar="A,B", help="the infected states, in place of the file's")
    analyse("--json", action="store_true", help="print JSON")
    return parser


def _analyse(args: argparse.Namespace) -> str:
    from smokelib.display.report import as_json, as_report
    from smokelib.dynamics.analyse import analyse
    from smokelib.models.modelfile import load, place

    model = load(args.file, args.infected)
    with place(args.file):
        facts = analyse(model)
    return as_json(facts) if args.json else as_report(facts)


def _dispatch(args: argparse.Namespace) -> str:
    # Imported late, so that `analyse` does not wait for Jupyter to load.
    if args.command == "analyse":
        return _analyse(args)
    if args.command == "run":
        from smokelib.publish.rerun import rerun

        return f"Wrote {rerun(args.paper, args.p, args.out)}"
    from smokelib.publish.site import build

    site = build(args.out, update=args.update_ledger, repository=args.repository, pdf=args.pdf)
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
