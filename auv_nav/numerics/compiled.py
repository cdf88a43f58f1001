"""Marks the hot loops. Numba compiles them where it works; elsewhere the same source runs as it is.

The marks only take notes. Numba is slow to import, and so waits until a kernel needs it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from auv_nav.numerics.kernels import BRIEFLY_NAMED, COMPILED_AS, Kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Tuple = TypeVar("_Tuple", bound=type[tuple])


def kernel(function: _Function, *, allocates: bool = False) -> _Function:
    """A loop over a block, called from Python.

    Unless it `allocates`, it and its helpers make no arrays. That spares them the counting of
    references, which would cost most of their time to compile and much of their time to run.
    """
    wrapped: Any = Kernel(function, allocates)
    return wrapped


def helper(function: _Function) -> _Function:
    """Compiled inside a kernel, and ordinary Python when called from anywhere else."""
    return compiles_for(function)(function)


def inlined(function: _Function, compiled_as: _Function | None = None) -> _Function:
    """A helper that is copied into its caller before either is compiled.

    Each level of calls is otherwise compiled again with all beneath it, so this is for the thin
    levels at the top of a large kernel.
    """
    # Numba inlines whatever has these two attributes of its own dispatchers.
    vars(function).update(py_func=compiled_as or function, targetoptions={"inline": "always"})
    compiles_for(function)(compiled_as or function)
    return function


def compiles_for(plain: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """Marks the loops that a kernel runs where its source calls `plain`."""

    def register(loops: _Function) -> _Function:
        COMPILED_AS.append((plain, loops))
        return loops

    return register


def briefly_named(named_tuple: _Tuple) -> _Tuple:
    """For a named tuple of records that many helpers take.

    Numba spells out every field in the symbol of each, which would be most of the compiled code.
    """
    BRIEFLY_NAMED.append(named_tuple)
    return named_tuple
