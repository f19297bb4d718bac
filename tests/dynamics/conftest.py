import json

import pytest

import smokelib as sl


def _table(title, entries, separator):
    pairs = (entry.split("=", 1) for entry in entries.split(separator) if entry.strip())
    return f"[{title}]\n" + "".join(f'{name.strip()} = "{text.strip()}"\n' for name, text in pairs)


@pytest.fixture
def typed(tmp_path):
    """Write a model as a paper prints it, such as "S = -b*S*I; I = b*S*I - I", and load it."""

    def typed(equations, infected, values, initial="", definitions="", more=""):
        states = [equation.split("=")[0].strip() for equation in equations.split(";")]
        (tmp_path / "typed.toml").write_text(
            f"states = {json.dumps(states)}\ninfected = {json.dumps(infected.split())}\n"
            + _table("equations", equations, ";")
            + _table("parameters", values, None)
            + _table("initial", initial, None)
            + _table("definitions", definitions, ";")
            + more,
            "utf-8",
        )
        return sl.load(tmp_path / "typed.toml")

    return typed
