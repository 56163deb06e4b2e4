"""How the search is compiled.

Kernels allocate nothing, so they run without reference counting, and only the entry point is wrapped
for Python. Left to itself, numba optimises a kernel again inside each of its callers, and theirs in
turn. Here kernels only name each other, and the entry point links them all in and optimises them, once.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite.binding import Linkage
from numba import config, njit
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from gridahead.common.caches import private_cache
from gridahead.common.logs import log

Array = Any  # of numbers, or of records, whose fields kernels read as attributes
Record = Any
Function = TypeVar("Function", bound=Callable[..., Any])


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def __init__(self, codegen: Any, name: str, is_entry_point: bool) -> None:
        super().__init__(codegen, name)
        self.is_entry_point = is_entry_point
        self.kernels: list[_Library] = []

    def add_linking_library(self, library: Any) -> None:
        if not isinstance(library, _Library):
            super().add_linking_library(library)
            return
        self.kernels += [callee for callee in (library, *library.kernels) if callee not in self.kernels]
        if self.is_entry_point:
            for callee in self.kernels:
                super().add_linking_library(callee)

    def _optimize_final_module(self) -> None:
        if not self.is_entry_point:
            return
        # As the entry point's own functions, kernels can be inlined and their arguments dropped.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if not self.is_entry_point:
            # Only an entry point is ever run, so a kernel is kept for linking, and gets no machine code of its own.
            self._finalized = True
            self._get_module_for_linking()
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = Linkage.available_externally
            self._finalized = False
        super()._finalize_final_module()


class _Pipeline(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname, state.flags.release_gil)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except (AttributeError, ImportError):  # an earlier release's index names a type that has moved since
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except (OSError, AttributeError, ImportError):  # a full disk costs the next run time, but not this one its plan
            _warn_of_no_cache()


class _NoCache(NullCache):  # type: ignore[misc]
    def save_overload(self, signature: Any, compiled: Any) -> None:
        _warn_of_no_cache()


@cache
def _warn_of_no_cache() -> None:
    log.warning(
        "The compiled scheduler could not be stored, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that only this user can write."
    )


OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Pipeline}


def record_type(floats: str, integers: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()], align=True)


def kernel(function: Function) -> Function:
    return cast(Function, register_jitable(**OPTIONS)(function))


def summing(function: Function) -> Function:
    """A kernel whose sums may be added up in any order, so that the processor takes several terms at once."""
    return cast(Function, register_jitable(fastmath={"reassoc"}, **OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel so short that passing its arguments would cost more than running it."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """A function for Python to call. It is cached wherever that is possible, and works where it is not."""
    compiled = njit(nogil=True, **OPTIONS)(function)
    compiled._cache = _cache_of(function) or _NoCache()
    return cast(Function, compiled)


def _cache_of(function: Callable[..., Any]) -> _Cache | None:
    with suppress(RuntimeError):  # none of NUMBA_CACHE_DIR, the package and the home folder can be written
        return _Cache(function)
    if folder := private_cache("numba"):
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):
                return _Cache(function)
        finally:
            config.CACHE_DIR = usual
    return None


def source_digest(folder: Path) -> str:
    """numba's cache does not notice a change in a callee in another file, so an entry point closes over this."""
    shared = Path(__file__), Path(__file__).parent / "solvers" / "wear_kernels.py"
    sources = [*shared, *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
