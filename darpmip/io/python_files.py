"""This module loads a user's own search or route rule, which is named as FILE.py:NAME."""

import runpy
import traceback
from pathlib import Path
from typing import Any

from darpmip.io.files import read_text
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.route_rule import RouteRule


def names_a_file(heuristic: object) -> bool:
    """Tell whether a `heuristic` argument refers to a Python file."""
    return isinstance(heuristic, str) and ".py" in heuristic


def read_search(heuristic: str) -> Any:
    """Return the function of FILE.py:FUNCTION."""
    file, _, name = heuristic.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"heuristic: expected FILE.py:FUNCTION, not {heuristic!r}")
    search = _run(file).get(name)
    if not callable(search):
        raise InputError(f"{file}: has no function {name!r}")
    return search


def read_route_rule(reference: str, instance: Instance) -> RouteRule:
    """Return the rule of FILE.py:NAME. NAME may also be a function that builds the rule."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"--route-rule: expected FILE.py:NAME, not {reference!r}")
    names = _run(file)
    if name not in names:
        rules = [each for each, value in names.items() if isinstance(value, RouteRule)]
        others = f"; its rules are {', '.join(rules)}" if rules else ""
        raise InputError(f"{file}: has no {name!r}{others}")
    rule = names[name]
    code = getattr(rule, "__code__", None)
    # A function that can be called with exactly one argument builds the rule from the instance.
    if code and code.co_argcount - len(rule.__defaults__ or ()) <= 1 <= code.co_argcount:
        try:
            rule = rule(instance)
        except Exception as error:
            raise _error_in(file, error) from None
    if not isinstance(rule, RouteRule):
        expected = "a darpmip.RouteRule, or a function that takes the instance and returns one"
        raise InputError(f"{file}: {name} must be {expected}")
    return rule


def _run(file: str) -> dict[str, Any]:
    """Run a file, as an import would, and return its names."""
    read_text(Path(file))  # This raises the usual error if the file cannot be read.
    try:
        return runpy.run_path(file)
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}") from None
    except Exception as error:
        raise _error_in(file, error) from None


def _error_in(file: str, error: Exception) -> InputError:
    """Return an error that names the last line of `file` on the way to an exception."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    place = f"{file}, line {lines[-1]}" if lines else file
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{place}: {cause}")
