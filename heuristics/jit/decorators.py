"""The decorators that compile functions with Numba, and the types that such functions use.

A *kernel* is a compiled function. An *entry point* is a kernel that Python calls.

Kernels never allocate: Python hands them all their memory. That lets them run without Numba's
reference counting, which otherwise costs more than the work in small functions over many arrays.
"""

import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.ccallback import CFunc
from numba.extending import register_jitable
from numpy.typing import NDArray

from darpmip.heuristics.jit.disk_cache import EntryPointCache, KernelCache
from darpmip.heuristics.jit.inner_pipeline import InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

Records = NDArray[Any]
"""An array of a `record` type. Compiled code reads the fields as attributes."""

Record = Any
"""One element of such an array. It is a view: writing to a field changes the array."""

Ints = NDArray[np.int64]

# Numba tests every signed index for being negative. Hot loops avoid the test with `unsigned`.
# `signed` converts back, for example a node number that is stored without a sign.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)

# No reference counting, no exception on a division by zero, and no wrapper for calls from C.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER_OPTIONS = OPTIONS | {"pipeline_class": InnerCompiler}


def record(**fields: Any) -> np.dtype[Any]:
    """Return a NumPy structured type with the given fields, aligned like a C struct."""
    return np.dtype(list(fields.items()), align=True)


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    # Left unsaid, the option would be inherited from the first caller, which may be `inlined`.
    return cast(Function, register_jitable(forceinline=False, **INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function like `kernel`, and inline it into its callers to save the call."""
    return cast(Function, register_jitable(forceinline=True, **INNER_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL.

    Numba would keep a cached function when something that it calls from another file has changed.
    Its cache files are named after the function, so the name gets a digest of all the sources that
    can end up in the function.
    """
    function.__qualname__ = f"{function.__name__}_{_source_digest(function.__module__)}"
    compiled = numba.njit(nogil=True, **OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # Without a writable cache, every run compiles.
        compiled._cache = EntryPointCache(function)
    return cast(Function, compiled)


def cached_c_function(function: Callable[..., Any], signature: Any) -> CFunc:
    """Compile a function that kernels call by its `address`. It is cached like an entry point."""
    name = f"{function.__name__}_{_source_digest(function.__module__)}"
    renamed = FunctionType(function.__code__, function.__globals__)
    renamed.__qualname__ = name
    options = {"_nrt": False, "error_model": "numpy"}
    compiled = CFunc(renamed, (signature.args, signature.return_type), {}, options)
    with contextlib.suppress(RuntimeError):
        compiled._cache = KernelCache(renamed)
    compiled.compile()
    return compiled


@functools.cache
def _source_digest(module: str) -> str:
    """Return a hash of a module and of all that it imports from its package, directly or not."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and (file := getattr(sys.modules.get(name), "__file__", None)):
            sources[name], imported = _read_module(file, package=module.split(".")[0])
            waiting += imported
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:12]


@functools.cache
def _read_module(file: str, package: str) -> tuple[bytes, list[str]]:
    """Return a source, and the dotted names in its top-level `from package... import` statements.

    Some of the names are modules. The others, such as objects within modules and the words of
    comments, do no harm. A pattern finds them, because parsing would delay every start.
    """
    source = Path(file).read_bytes()
    statement = rf"\nfrom ({package}[\w.]*) import (\([^)]*|.*)"
    names = []
    for module, imported in re.findall(statement, "\n" + source.decode()):
        names += [module, *(f"{module}.{word}" for word in re.findall(r"\w+", imported))]
    return source, names
