"""This module copies a user's function together with the values that it reads.

Numba treats such values as constants. A copy therefore means the same in Python as in compiled
code, whatever later happens to the user's arrays.
"""

import builtins
import contextlib
import sys
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

LIBRARIES = frozenset({"numpy", "numba", "scipy", *sys.stdlib_module_names})

Function = Callable[..., Any]


def frozen_copy(function: Function, wrap: Callable[[Function], Function] | None = None) -> Function:
    """Return a copy of a function, with its own copies of the arrays and functions that it reads.

    `wrap` is applied to the copy of each function, as a decorator.
    """
    return _Copier(wrap or (lambda copy: copy)).copy_function(plain_function(function))


def plain_function(function: Any) -> Any:
    """Return the Python function behind one that Numba has decorated, or else the argument."""
    return (
        function.py_func
        if type(function).__module__.startswith("numba.") and hasattr(function, "py_func")
        else function
    )


class _Copier:
    """A _Copier remembers its copies of functions, which may call each other."""

    def __init__(self, wrap: Callable[[Function], Function]) -> None:
        self.wrap = wrap
        self.copies: dict[FunctionType, Function] = {}

    def copy_function(self, function: FunctionType) -> Function:
        if function in self.copies:
            return self.copies[function]
        cells = {name: CellType() for name in function.__code__.co_freevars}
        scope: dict[str, Any] = {"__name__": function.__module__, "__builtins__": builtins}
        names = sorted(set(_names_in(function.__code__)))
        defaults = self.copy(function.__defaults__, names)
        copy = FunctionType(function.__code__, scope, None, defaults, tuple(cells.values()))
        copy.__kwdefaults__ = function.__kwdefaults__
        self.copies[function] = self.wrap(copy)
        scope |= self.copy_named(function.__globals__, names)
        for cell, original in zip(cells.values(), function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The variable has no value yet.
                cell.cell_contents = self.copy(original.cell_contents, names)
        return self.copies[function]

    def copy_named(self, scope: dict[str, Any], names: list[str]) -> dict[str, Any]:
        return {name: self.copy(scope[name], names) for name in names if name in scope}

    def copy(self, value: Any, names: list[str]) -> Any:
        """Return a copy of a value that is read by code in which these names occur."""
        import numpy as np  # A check without route rules does not wait for it.

        value = plain_function(value)
        if isinstance(value, np.ndarray):
            array = np.array(value, order="C")
            array.flags.writeable = False
            return array
        if isinstance(value, tuple):
            items = [self.copy(item, names) for item in value]
            return value._make(items) if hasattr(value, "_make") else tuple(items)
        if isinstance(value, FunctionType) and not _is_library(value.__module__):
            return self.copy_function(value)
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            module = ModuleType(f"{value.__name__} as it was")
            others = [name for name in names if vars(value).get(name) is not value]
            vars(module).update(self.copy_named(vars(value), others))
            return module
        return value


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the names of the globals and attributes in some code, and in its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in LIBRARIES
