import ast
from pathlib import Path

import pytest

import darpmip

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("folder", "allowed", "forbidden"),
    [
        ("darpmip/problem", ("darpmip.problem",), ("numba", "pyomo")),
        ("darpmip/cluster", ("darpmip",), ("darpmip.solving",)),
        ("models", ("darpmip.problem", "darpmip.models"), ("numba",)),
        ("heuristics", ("darpmip.problem", "darpmip.heuristics"), ("pyomo",)),
    ],
)
def test_packages_depend_only_on_what_they_may(folder, allowed, forbidden):
    imported = set()
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert [name for name in imported if name.startswith(forbidden)] == []
    assert [n for n in imported if n.startswith("darpmip") and not n.startswith(allowed)] == []


@pytest.mark.parametrize("name", darpmip.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(darpmip, name).__doc__
    assert f"`{name}" in (ROOT / "docs/api.md").read_text()
