"""Pack the book's obligations for a reader who would rather trust another prover."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from nbformat import NotebookNode

from smokelib.claims.obligations import MIME_TYPE, Record
from smokelib.publish.chapters import outputs

README = """\
The exact checks of "Smoking as an epidemic", in SMT-LIB 2 (logic QF_NRA)

PAPER/CLAIM.N.smt2 is the Nth obligation behind the claim or result PAPER/CLAIM.
Its :status line gives the answer to expect:

  unsat  We proved a statement. The file asks for a counterexample, and there should be none.
  sat    We found a counterexample, or checked one point. The file asks for it.

The opposite answer means that we are wrong. "unknown" or a timeout says nothing.
Any solver for nonlinear real arithmetic will do. With z3 (pip install z3-solver):

  for file in */*.smt2; do echo "$file $(z3 -T:2 tactic.default_tactic=qfnra-nlsat "$file")"; done

A symbol's name is the book's, with a dot after it. The parts that a formula shares are called
part.1, part.2 and so on. Fractions stand over a common denominator, and nothing is expanded.

index.csv lists each file with its claim, its check and the expected answer. It also lists each
exact check that has no file, with the reason. The book's Method page says what is left on trust.
"""


def write(path: Path, notebooks: Iterable[NotebookNode]) -> None:
    """Write the zip of the obligations that these executed notebooks carry."""
    found: list[Record] = [
        record for book in notebooks for x in outputs(book) for record in x.data.get(MIME_TYPE, [])
    ]
    files, counts = {"README.txt": README}, Counter[str]()
    rows = [["claim", "check", "file", "expected", "missing"]]
    for record in found:
        claim, check, script = record["claim"], record["check"], record["script"]
        name = expected = ""
        if script:
            counts[claim] += 1
            name, expected = (
                f"{claim}.{counts[claim]}.smt2",
                re.findall(r":status (\w+)", script)[0],
            )
            files[name] = f"; {claim}, {check}\n{script}"
        rows.append([claim, check, name, expected, record["missing"]])
    csv.writer(index := io.StringIO()).writerows(rows)
    with ZipFile(path, "w") as archive:
        for name, text in {**files, "index.csv": index.getvalue()}.items():
            entry = ZipInfo(name)  # undated, so that two builds give the same bytes
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, ZIP_DEFLATED)
