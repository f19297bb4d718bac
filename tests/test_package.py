import ast
import re
import tomllib
from graphlib import TopologicalSorter

import yaml

from smokelib.publish import SOURCE

# Each layer may import from those before it. A module that is not named is mathematics.
LAYERS = {
    "checks": {"checks", "slips", "ledger"},
    "display": {"boxes", "prose", "audit", "diagram", "plots", "__init__"},
    "publishing": {"publish"},
    "command": {"cli", "__main__"},
}


def layer(module):
    return next((i for i, names in enumerate(LAYERS.values(), 1) if module in names), 0)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_layers_are_one_way():
    graph = {}
    for path in SOURCE.glob("smokelib/*.py"):
        names = list(imports(path))
        graph[path.stem] = {x.split(".")[1] for x in names if x.startswith("smokelib.")}
        assert all(layer(used) <= layer(path.stem) for used in graph[path.stem]), path.name
        if layer(path.stem) < 2:
            assert not [x for x in names if re.match("matplotlib|IPython|papermill", x)], path.name
    TopologicalSorter(graph).prepare()  # raises on a circle


def test_the_citation_file_matches_the_package():
    citation = yaml.safe_load((SOURCE / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((SOURCE / "pyproject.toml").read_text("utf-8"))["project"]
    assert citation["version"] == project["version"]
    assert " AND ".join(citation["license"]) == project["license"]
    assert {"cff-version", "message", "title", "authors"} <= citation.keys()
