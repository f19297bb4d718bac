"""Run Jupyter Book in a process of its own, which can load while other work goes on."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Self

from smokelib.errors import SmokelibError

# Sphinx keeps most of what it makes, so collecting garbage would waste a seventh of its time.
_PROGRAM = """\
import gc; gc.disable()
import json, os, sys
import jupyter_book.sphinx, myst_nb.sphinx_ext, sphinx_book_theme, sphinxcontrib.bibtex
import sphinx.builders.epub3, sphinx.builders.linkcheck
from jupyter_book.cli.main import main
os.chdir(work := json.load(sys.stdin))
main(["build", "-q", "-W", "-n", "--keep-going", work])
"""


class Typesetter:
    """A Jupyter Book that starts at once, and then waits for one book."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._process:
            self._process.kill()

    def html(self, work: Path) -> Path:
        """Build the sources in `work` with warnings as errors, and return the folder of HTML."""
        errors = self._process.communicate(json.dumps(str(work.absolute())))[1]
        if self._process.returncode:
            report = re.sub(r"\x1b\[[\d;]*m", "", errors).partition("Traceback")[0] or errors
            raise SmokelibError(f"Jupyter Book failed:\n{report.replace(str(work), '.').strip()}")
        return work / "_build/html"
