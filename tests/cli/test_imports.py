"""A command imports only the libraries that it uses, which is what makes it start quickly."""

import subprocess
import sys

import pytest

import darpmip
from support.instances import EXAMPLES

EXAMPLE = EXAMPLES / "darp-30.json"
LIST_MODULES_AT_EXIT = """
import atexit, sys
from darpmip.cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""
NOT_FOR_A_SMALL_SOLVE = {
    *("pyomo", "highspy", "pyscipopt", "threadpoolctl", "distributed"),
    *("scipy.linalg", "scipy.optimize", "scipy.sparse", "scipy.spatial", "networkx"),
    *("matplotlib", "jinja2", "rich", "openpyxl", "osmium", "rapidfuzz", "anyascii", "urllib3"),
    "darpmip.heuristics.hub.tree",
    "darpmip.heuristics.pricing",
    "darpmip.office.sheets.instance",
}
NOT_FOR_A_CHECK = NOT_FOR_A_SMALL_SOLVE | {"numba", "numpy", "darpmip.methods.solver_process"}


def modules_imported_by(*arguments):
    command = [sys.executable, "-P", "-c", LIST_MODULES_AT_EXIT, *map(str, arguments)]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


@pytest.fixture(scope="module")
def plan_file(tmp_path_factory):
    """A plan of the example. Making it also leaves the search's kernels in the cache."""
    path = tmp_path_factory.mktemp("imports") / "plan.json"
    darpmip.solve(darpmip.read_instance(EXAMPLE), iterations=1, workers=1).save(path)
    return path


def test_the_help_imports_nothing_heavy():
    modules = modules_imported_by("--help")
    assert "typer" in modules
    assert not modules & (NOT_FOR_A_CHECK | {"pydantic"})


def test_a_check_imports_no_numerical_library(plan_file):
    modules = modules_imported_by("check", EXAMPLE, plan_file)
    assert "darpmip.problem.checker" in modules
    assert not modules & NOT_FOR_A_CHECK


def test_a_small_solve_imports_no_solver_and_gives_the_same_plan(plan_file, tmp_path):
    output = tmp_path / "plan.json"
    modules = modules_imported_by("solve", EXAMPLE, "--iterations", 1, "--workers", 1, "-o", output)
    assert "numba" in modules
    assert not modules & NOT_FOR_A_SMALL_SOLVE
    assert darpmip.read_plan(output) == darpmip.read_plan(plan_file)
