"""A Numba pipeline for functions that only compiled code calls.

Numba optimises each function together with all that it calls, and makes machine code of it. So a
function five calls deep goes through LLVM six times, although only the outermost result ever runs.
This pipeline stops at LLVM's intermediate code, and leaves the rest to the entry point.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from numba.core.codegen import CPUCodeLibrary, JITCodeLibrary
from numba.core.compiler import Compiler

SKIPPED = ("_optimize_final_module", "_finalize_final_module")


class _UnfinishedLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):
    # Numba asks again whenever a caller's options differ, although the callee has its own.
    compiled: ClassVar[dict[Any, Any]] = {}

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state, key = self.state, (function, tuple(self.state.args))
        if key not in self.compiled:
            state.flags.no_compile = True
            state.library = _UnfinishedLibrary(state.targetctx.codegen(), function.__qualname__)
            # Without machine code to point to, any unique built-in method can stand for it.
            result = super().compile_extra(function)._replace(entry_point=[].clear)
            state.targetctx.insert_user_function(result.entry_point, result.fndesc, [state.library])
            self.compiled[key] = result
        return self.compiled[key]._replace(metadata={})  # for the asker's timings


# The skipped steps are private to Numba. Should they go, its own pipeline is only slower.
InnerCompiler = _InnerCompiler if all(hasattr(CPUCodeLibrary, s) for s in SKIPPED) else Compiler
