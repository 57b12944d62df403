"""This module loads a user's own search, which is named as FILE.py:FUNCTION."""

import runpy
from pathlib import Path
from typing import Any

from darpmip.io.files import read_text
from darpmip.problem.errors import InputError


def names_a_file(heuristic: object) -> bool:
    """Tell whether a `heuristic` argument refers to a Python file."""
    return isinstance(heuristic, str) and ".py" in heuristic


def read_search(heuristic: str) -> Any:
    """Run the file of FILE.py:FUNCTION, as an import would, and return the function."""
    file, _, name = heuristic.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"heuristic: expected FILE.py:FUNCTION, not {heuristic!r}")
    read_text(Path(file))  # This raises the usual error if the file cannot be read.
    try:
        search = runpy.run_path(file).get(name)
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}") from None
    if not callable(search):
        raise InputError(f"{file}: has no function {name!r}")
    return search
