"""All use of numba. Only `kernels.jit` imports this, as the import is slow and may fail."""

import hashlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaError
from numba.extending import overload, typeof_impl

from auv_nav.numerics.kernels import BRIEFLY_NAMED, COMPILED_AS, SOURCES_DIGEST, Signature

# A wrapper for C would be a second copy of each function to optimise.
_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
_this_thread = threading.local()


def signature_of(arguments: tuple[Any, ...]) -> Signature:
    while BRIEFLY_NAMED:
        typeof_impl.register(BRIEFLY_NAMED.pop())(_briefly_named_type)
    return tuple(map(numba.typeof, arguments))


def load(function: Callable[..., Any], allocates: bool, signature: Signature) -> Any:
    """Its dispatcher, or None if the cache does not hold it."""
    _this_thread.only_loads = True
    try:
        dispatcher = _new_dispatcher(function, allocates)
        dispatcher.compile(signature)
    except Exception:  # whatever is wrong with the cache, `build` deals with it
        return None
    finally:
        _this_thread.only_loads = False
    return dispatcher


def build(function: Callable[..., Any], allocates: bool, signature: Signature) -> Any:
    if dispatcher := load(function, allocates, signature):
        return dispatcher
    while COMPILED_AS:
        _tell_numba(*COMPILED_AS.pop())
    dispatcher = _new_dispatcher(function, allocates)
    try:
        dispatcher.compile(signature)
    except NumbaError:
        raise
    except Exception:  # as from a file of the cache that a power cut has left empty
        dispatcher.recompile()  # which forgets the cached code
        dispatcher.compile(signature)
    return dispatcher


def _tell_numba(plain: Callable[..., Any], loops: Callable[..., Any]) -> None:
    overload(plain, jit_options=_OPTIONS, strict=False)(lambda *_, **__: loops)


def _briefly_named_type(value: tuple, context: Any) -> Any:
    members = [typeof_impl(member, context) for member in value]
    found = numba.types.BaseTuple.from_types(members, type(value))
    found.name = type(value).__name__ + hashlib.sha256(str(members).encode()).hexdigest()[:8]
    return found


def _new_dispatcher(function: Callable[..., Any], allocates: bool) -> Any:
    config: Any = numba.config
    users_own = config.CACHE_DIR, getattr(config, "CACHE_LOCATOR_CLASSES", "")
    config.CACHE_DIR = str(CACHE_FOLDER)
    config.CACHE_LOCATOR_CLASSES = "auv_nav.numerics.cache_locator.Shared"
    try:
        return numba.njit(**_OPTIONS | {"cache": True, "_nrt": allocates})(function)
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = users_own


class _CompileListener(event.Listener):
    """Numba calls it after it has searched the cache, and before it compiles."""

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("auv_nav."):
            if getattr(_this_thread, "only_loads", False):
                raise LookupError("it is not in the cache")
            _tell_of_compiling()

    def on_end(self, compiling: Any) -> None:
        pass


@cache
def _tell_of_compiling() -> None:
    logging.getLogger("auv_nav").warning("First run: compiling, which later runs are spared.")


def _cache_folder() -> Path:
    """One folder per version of the sources: numba misses edits to helpers in other files."""
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__} {SOURCES_DIGEST}".encode())
    version = digest.hexdigest()[:16]
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home / "auv_nav") / version
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # it is read-only, or the user has no home
        folder = Path(tempfile.mkdtemp(prefix="auv_nav-"), version)
        folder.mkdir()
    return folder


def _spare_the_search_for_blas() -> None:
    """Numba imports SciPy's linear algebra only to see that it is there, and we require it.

    That is a tenth of a replay's time. A kernel that calls BLAS still imports it when it runs.
    """
    linalg: Any = import_module("numba.np.linalg")
    if search := getattr(linalg, "ensure_blas", None):
        linalg.ensure_blas = lambda: None
        try:
            import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = search


CACHE_FOLDER = _cache_folder()
_spare_the_search_for_blas()
event.register("numba:compile", _CompileListener())
