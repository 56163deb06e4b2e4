"""How the search is compiled.

Kernels allocate nothing, so they run without reference counting, and only the entry point is
wrapped for Python. Both halve the time that the first compilation takes.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    return cast(Function, register_jitable(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel so short that passing its arguments would cost more than running it."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def source_digest() -> str:
    """numba's cache does not notice a change in a callee in another file, so the entry point closes over this."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
