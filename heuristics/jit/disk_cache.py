"""Numba's cache on disk, made to load quickly and to treat a damaged file as a missing one."""

import hashlib
import pickle
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

DIGEST_SIZE = 32  # bytes in a SHA-256 digest


class KernelCache(FunctionCache):
    """The cache of one compiled function. It differs from Numba's only in checking its files."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)


class EntryPointCache(KernelCache):
    """The cache of one entry point, which is loaded without Numba's compiler.

    It does not suit a user's function, which may call into any part of Numba.
    """

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the cached machine code for a signature, or None.

        Numba would first import all that it can compile, and much of SciPy with it. A kernel's
        code needs only the runtime, and the compiler imports the rest itself if it has to run.
        """
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


class _CheckedFiles(IndexDataCacheFile):
    """Cache files in which each pickle is followed by its digest.

    Without the digest, damaged machine code could still be unpickled and run.
    """

    def _dump(self, content: Any) -> bytes:
        pickled = super()._dump(content)
        return pickled + hashlib.sha256(pickled).digest()

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # Unpickling a damaged file can raise any exception.
            return {}

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        pickled, digest = content[:-DIGEST_SIZE], content[-DIGEST_SIZE:]
        return pickle.loads(pickled) if hashlib.sha256(pickled).digest() == digest else None
