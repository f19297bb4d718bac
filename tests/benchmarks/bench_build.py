"""Time the clean build against its floor: notebooks that only import, and Sphinx on them."""

import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import nbformat
from machine import hardware
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from smokelib.publish import SOURCE
from smokelib.publish.execute import execute_all
from smokelib.publish.site import contents, sphinx

REPEATS = 3
TARGET = 2.5
IMPORTS = "import matplotlib.pyplot, numpy, scipy.integrate, scipy.optimize, sympy"


def floor(work):
    names = [
        f"n{i}" for i, page in enumerate(contents(SOURCE)) if (SOURCE / f"{page}.ipynb").exists()
    ]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    for name in names:
        cells = [new_markdown_cell(f"# {name}"), new_code_cell(IMPORTS)]
        nbformat.write(new_notebook(cells=cells, metadata=metadata), work / f"{name}.ipynb")
    shutil.copytree(SOURCE / "book/_static", work / "book/_static")
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(SOURCE / name, work / name)
    chapters = "".join(f"- file: {name}\n" for name in names[1:])
    (work / "_toc.yml").write_text(f"format: jb-book\nroot: {names[0]}\nchapters:\n{chapters}")
    execute_all([work / f"{name}.ipynb" for name in names])
    sphinx(work)


def seconds(*arguments):
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments, folder], check=True, capture_output=True)
        return time.perf_counter() - start


def main():
    runs = [
        (seconds(__file__), seconds("-m", "smokelib", "build", "--out")) for _ in range(REPEATS)
    ]
    least, whole = map(median, zip(*runs, strict=True))
    print(f"\n{hardware()}. Medians of {REPEATS} runs, each in a new folder.\n")
    print("| Build | Time (s) | Ratio |\n| :-- | --: | --: |")
    print(f"| Floor | {least:.1f} | 1 |\n| Whole book | {whole:.1f} | {whole / least:.2f} |")
    print(f"\nAt most {TARGET} times the floor: {'met' if whole <= TARGET * least else 'NOT met'}")
    return 0 if whole <= TARGET * least else 1


if __name__ == "__main__":
    floor(Path(sys.argv[1])) if sys.argv[1:] else sys.exit(main())
