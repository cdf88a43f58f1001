"""How a kernel gets its compiled code: from the cache, from the compiler, or not at all."""

import hashlib
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, update_wrapper
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

Signature = tuple[Any, ...]  # numba's type of each argument
# What has been marked, and numba has not been told of yet.
COMPILED_AS: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
BRIEFLY_NAMED: list[type[tuple]] = []
_COMPILED_PACKAGES = ("numerics", "core", "earth", "conditioning", "attitude", "estimators")


class Kernel:
    """Is loaded or compiled at its first call. For as long as it is neither, it runs as Python."""

    # If set, it is given each kernel with its first arguments, and sees to the rest.
    postpone: ClassVar[Callable[["Kernel", tuple[Any, ...]], None] | None] = None

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        update_wrapper(self, function)
        self.name = f"{function.__module__}.{function.__name__}"
        self.dispatcher: Any = None  # once it is compiled
        self._plain, self._allocates = function, allocates
        self._run: Callable[..., Any] = self._first_call

    def __call__(self, *arguments: Any) -> Any:
        return self._run(*arguments)

    def load(self, signature: Signature) -> bool:
        """From the cache alone. Any thread may call it, while another runs the kernel."""
        if dispatcher := jit().load(self._plain, self._allocates, signature):
            self._run = self.dispatcher = dispatcher
        return bool(dispatcher)

    def build(self, signature: Signature) -> None:
        """Raises whatever numba does."""
        self._run = self.dispatcher = jit().build(self._plain, self._allocates, signature)

    def _first_call(self, *arguments: Any) -> Any:
        if Kernel.postpone:
            self._run = self._plain
            Kernel.postpone(self, arguments)
        elif not jit():
            self._run = self._plain
        else:
            try:
                self.build(jit().signature_of(arguments))
            except Exception as error:
                self._run = self._plain
                text = f"numba cannot compile {self.name}, so it runs uncompiled: {error}"
                warnings.warn(text, RuntimeWarning, stacklevel=3)
        return self._run(*arguments)


@cache
def jit() -> Any:
    """The module of that name, or None where numba is absent, broken or switched off."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip("0"):
        return None
    try:
        # Numba would extend coverage, and fails on the one that comes with Ubuntu 24.04.
        with _hidden("coverage"):
            return import_module("auv_nav.numerics.jit")
    except Exception as error:  # a library that does not fit its neighbours may raise anything
        if not isinstance(error, ModuleNotFoundError) or error.name != "numba":
            logging.getLogger("auv_nav").warning(
                "numba cannot be loaded (%r). The track is the same without it, but takes much "
                "more CPU. Install a numba that suits this NumPy.",
                error,
            )
        return None


@contextmanager
def _hidden(module: str) -> Iterator[None]:
    """As if it were not installed."""
    modules: dict[str, Any] = sys.modules
    loaded, modules[module] = modules.get(module), None
    try:
        yield
    finally:
        modules.pop(module, None)
        if loaded:
            modules[module] = loaded


def _digest_of_sources() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in _COMPILED_PACKAGES:
        for path in sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


SOURCES_DIGEST = _digest_of_sources()  # now, while the files are those that are imported
