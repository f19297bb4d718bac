"""Show computed sentences, equations and tables, alike in Jupyter and in the book."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from textwrap import dedent
from typing import Any

from smokelib.models.model import Model
from smokelib.models.notation import tex


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def running_cell() -> str | None:
    """Return a name for this run of a notebook's cell, or `None` outside a notebook."""
    return getattr(_shell(), "parent_header", {}).get("msg_id")


def publish(bundle: dict[str, Any], metadata: dict[str, Any] | None = None, **options: Any) -> None:
    """Send an output to the running notebook. Outside one, print its plain text, if any.

    `options` go to IPython's `display`.
    """
    if _shell():
        from IPython.display import display

        display(bundle, raw=True, metadata=metadata, **options)
    elif "text/plain" in bundle:
        print(bundle["text/plain"])


def say(markdown: str) -> None:
    """Show Markdown. With an f-string, no computed number is typed into the prose."""
    markdown = dedent(markdown).strip()
    publish({"text/markdown": markdown, "text/plain": markdown})


def equations(sides: Mapping[Any, Any]) -> None:
    """Show `{left: right}` as aligned equations. A left side may be LaTeX text."""
    rows = [f"{x if isinstance(x, str) else tex(x)} &= {tex(y)}" for x, y in sides.items()]
    say("$$\n\\begin{aligned}" + r" \\[4pt] ".join(rows) + "\\end{aligned}\n$$")


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 6) -> None:
    """Show a table. Text cells are Markdown, and all others are typeset as mathematics."""
    say(markdown_table(header, rows, digits))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 6) -> str:
    """Return the Markdown that `table` shows."""
    lines = [
        [cell if isinstance(cell, str) else f"${tex(cell, digits)}$" for cell in row]
        for row in [header, [":--"] * len(header), *rows]
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def literal(text: str) -> str:
    """Escape text from a file, so that Markdown shows it as it is."""
    return re.sub(r"[!#$&*<>@\[\\\]_`{|}~]", lambda x: f"&#{ord(x[0])};", " ".join(text.split()))


def parameter_table(model: Model, columns: Mapping[str, Model] | None = None) -> None:
    """Show each parameter's meaning and value; `columns` sets several models side by side."""
    columns = columns or {"Value": model}
    rows = []
    for p in model.values:
        unit = f" ({model.units[p.name]})" if p.name in model.units else ""
        values = [float(m.values[p]) if p in m.values else "" for m in columns.values()]
        rows.append([p, literal(model.descriptions.get(p.name, "") + unit), *values])
    table(["Symbol", "Meaning", *columns], rows)
