"""The cache of compiled entry points, tested on a small package in a process of its own."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from darpmip.heuristics.jit import decorators
from darpmip.heuristics.jit.inner_pipeline import InnerCompiler

CALLER = """
from package.decorators import entry_point
from package.callee import inner

@entry_point
def outer():
    return inner()
"""
CALLEE = """
from package.decorators import kernel

@kernel
def inner():
    return {}
"""


@pytest.fixture
def run(tmp_path):
    """Return a function that makes the callee return a value, and runs the caller.

    The output is the caller's result and its number of cache hits.
    """
    package = tmp_path / "package"
    package.mkdir()
    shutil.copy(Path(decorators.__file__), package)
    (package / "caller.py").write_text(CALLER)
    script = "from package.caller import outer; print(outer(), len(outer.stats.cache_hits))"

    def run(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script], cwd=tmp_path, text=True
        )

    return run


def test_a_change_in_a_called_file_is_never_served_from_the_cache(run):
    assert [run(1), run(1), run(2)] == ["1 0\n", "1 1\n", "2 0\n"]


def test_a_kernel_is_not_inlined_just_because_its_caller_is():
    @decorators.kernel
    def callee():
        return 1

    @decorators.inlined
    def caller():
        return callee()

    assert numba.njit(lambda: caller())() == 1
    assert "alwaysinline" in InnerCompiler.compiled[caller, ()].library.get_llvm_str()
    assert "alwaysinline" not in InnerCompiler.compiled[callee, ()].library.get_llvm_str()


def test_the_imports_that_are_found_include_all_that_the_parser_finds():
    files = list(Path(decorators.__file__).parents[1].rglob("*.py"))
    assert len(files) > 50
    for file in files:
        source, found = decorators._read_module(str(file), "darpmip")
        for node in ast.parse(source).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("darpmip"):
                names = {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
                assert names <= set(found), file


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(tmp_path, run, suffix):
    run(1)
    for damage in (
        lambda content: content[:9],
        lambda content: content[:60] + bytes(99) + content[159:],
    ):
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert [run(1), run(1)] == ["1 0\n", "1 1\n"]
