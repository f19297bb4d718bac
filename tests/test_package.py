import ast
import re
import tomllib
from graphlib import TopologicalSorter

import yaml

from smokelib.publish import SOURCE

# Each folder may import from those before it.
LAYERS = ["errors", "algebra", "models", "dynamics", "claims", "display", "publish"]


def layer(module):
    name = (module.split(".") + [""])[1]
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_layers_are_one_way():
    graph = {}
    for path in SOURCE.glob("smokelib/**/*.py"):
        module = ".".join(path.relative_to(SOURCE).with_suffix("").parts)
        names = list(imports(path))
        graph[module] = {x for x in names if x.startswith("smokelib.")}
        assert all(layer(used) <= layer(module) for used in graph[module]), module
        if layer(module) < LAYERS.index("display"):
            assert not [x for x in names if re.match("matplotlib|IPython|papermill", x)], module
    TopologicalSorter(graph).prepare()  # raises on a circle


def test_the_citation_file_matches_the_package():
    citation = yaml.safe_load((SOURCE / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((SOURCE / "pyproject.toml").read_text("utf-8"))["project"]
    assert citation["version"] == project["version"]
    assert "license" not in citation  # one would cover everything, and a list means "or"
    assert " AND ".join(part["license"] for part in citation["references"]) == project["license"]
    assert {"cff-version", "message", "title", "authors"} <= citation.keys()
