"""A user's search, from the name of its file and its function."""

import runpy
from pathlib import Path
from typing import Any

from darpmip.io.files import read_text
from darpmip.problem.errors import InputError


def names_a_file(heuristic: object) -> bool:
    return isinstance(heuristic, str) and ".py" in heuristic


def read_search(heuristic: str) -> Any:
    """`heuristic` is FILE.py:FUNCTION. The file is run, as an import would."""
    file, _, name = heuristic.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"heuristic: expected FILE.py:FUNCTION, not {heuristic!r}")
    read_text(Path(file))
    try:
        search = runpy.run_path(file).get(name)
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}") from None
    if not callable(search):
        raise InputError(f"{file}: has no function {name!r}")
    return search
