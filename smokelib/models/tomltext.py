"""Read TOML as people save, type and paste it."""

import codecs
import re
import tomllib
from contextlib import suppress
from functools import partial
from typing import Any

from smokelib.errors import ModelError
from smokelib.models.expressions import normalise

_QUOTED = r"""(?P<kept>"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)"""
# What people type and TOML forbids. Comments and quoted text are left alone.
_REPAIRS: list[tuple[str, Any]] = [
    (r"(?m:^)[ \t]*(?P<x>d\w+(?:\(t\))? ?/ ?dt|\w+['’′](?:\(t\))?)(?=[ \t]*=)", lambda x: f'"{x}"'),
    (r"[“”„‘’\"](?P<x>[^“”„‘’\"\n]*)[“”‘’\"]", lambda x: f'"{x}"'),
    (r"(?P<x>[^\S\n\t ]|[\u200b\ufeff])", lambda x: " "),
    (r"(?<==)[ \t]*(?P<x>(?i:true|false))\b", str.lower),
    (r"(?<!\w)(?P<x>\w+(?:\([t0]\))?)(?=[ \t]*=)", lambda x: f'"{x}"'),
    (r"(?<==)[ \t]*(?P<x>(?:0|\d{4,}),\d+|\d+,(?!\d{3}\b)\d+)", lambda x: x.replace(",", ".")),
    (r"(?<==)[ \t]*(?P<x>[^\s\"'\[{,}#=][^\n\"',}#=]*)(?=[,}#\n])", lambda x: _quoted(x.strip())),
]


def read_toml(raw: bytes, decimals: Any = float) -> dict[str, Any]:
    """Decode and parse a file. Valid TOML is never altered, and an error names its line."""
    return _toml(decode(raw), decimals)


def decode(raw: bytes) -> str:
    """Return the text of a file in any of the Unicode encodings, with plain line endings."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return re.sub(r"\r+\n?", "\n", raw.decode(encoding))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ModelError(f"line {line} is not Unicode text. Save the file as UTF-8.") from None


def _toml(text: str, decimals: Any) -> dict[str, Any]:
    with suppress(ValueError):
        return tomllib.loads(text, parse_float=decimals)
    repaired = text + "\n"
    for pattern, repair in _REPAIRS:
        repaired = re.sub(f"{_QUOTED}|{pattern}", partial(_repair, repair), repaired)
    try:
        return tomllib.loads(repaired, parse_float=decimals)
    except ValueError as error:
        cause = str(error).partition(" (at ")[0]
        lines, at = text.rstrip().split("\n"), re.search(r"at line (\d+)", str(error))
    number = min(int(at[1]), len(lines)) if at else len(lines)
    line = lines[number - 1].strip()
    hint = "Write name = value, with text in quotes, commas between items and brackets closed."
    if line.startswith("```"):
        hint = "Remove the lines of backticks around the model."
    elif re.search(r"=\s*([,}#]|$)", line):
        hint = "A value is missing after the = sign."
    elif re.search(r"=\s*\d+,\d", line):
        hint = "The comma is ambiguous: write 1500 or 1.5."
    elif "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        hint = "This name is given twice. Remove one."
    raise ModelError(f"line {number}, {line[:80]!r}, is not valid TOML ({cause}). {hint}")


def _repair(repair: Any, found: re.Match[str]) -> str:
    return found["kept"] or repair(found["x"])


def _quoted(value: str) -> str:
    """Put a bare value such as 1/70 or −2 in quotes, unless it is a plain number or truth value."""
    number = normalise(value)
    with suppress(ValueError):
        if type(tomllib.loads(f"x = {number}")["x"]) in (int, float, bool):
            return number
    return f"'{value}'"
