"""A Numba pipeline for functions that only compiled code calls.

Numba optimises each function together with all that it calls, and makes machine code of it. So a
function five calls deep goes through LLVM six times, although only the outermost result ever runs.
This pipeline stops at LLVM's intermediate code, and leaves the rest to the entry point.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from numba.core.codegen import CPUCodeLibrary, JITCodeLibrary
from numba.core.compiler import Compiler

SKIPPED_STEPS = ("_optimize_final_module", "_finalize_final_module")


class _UnfinishedLibrary(JITCodeLibrary):
    """A library of LLVM code that skips the final optimisation and generates no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):
    """A compiler that builds an unfinished library, once for each function and argument types."""

    # The results by function and argument types. Numba would compile a function again for each
    # caller with other options, although the function has options of its own.
    compiled: ClassVar[dict[Any, Any]] = {}

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        key = (function, tuple(state.args))
        if key not in self.compiled:
            state.flags.no_compile = True
            state.library = _UnfinishedLibrary(state.targetctx.codegen(), function.__qualname__)
            # Numba identifies a result by the built-in function that calls its machine code.
            # There is no machine code, so the method of a new list serves as a unique key.
            result = super().compile_extra(function)._replace(entry_point=[].clear)
            state.targetctx.insert_user_function(result.entry_point, result.fndesc, [state.library])
            self.compiled[key] = result
        # Numba writes its timings into the metadata, so each caller gets a dictionary of its own.
        return self.compiled[key]._replace(metadata={})


# The skipped steps are private to Numba. If a release drops them, its own, slower pipeline is used.
_can_skip = all(hasattr(CPUCodeLibrary, step) for step in SKIPPED_STEPS)
InnerCompiler = _InnerCompiler if _can_skip else Compiler
