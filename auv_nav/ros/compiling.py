"""Gets compiled code beside a running node, whose kernels run as plain Python until then.

A thread imports numba and loads what the cache holds. The rest is compiled by another process,
which leaves it in the cache. So the compiler takes neither the node's interpreter nor its memory,
and if it crashes or is killed the node only stays slow.
"""

import atexit
import contextlib
import gc
import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from auv_nav.numerics.kernels import Kernel, Signature, jit

_LOG = logging.getLogger("auv_nav")
THREAD_NAME = "compiler"
_NICENESS = 5  # with much more, uncompiled nodes that fill the cores would stay so for ever
_WATCH_S = 0.5
_HEAD_START_S = 1.5  # the nodes that were launched with this one need the cores more
_SWITCH_S = 0.001  # the longest that a sample waits for the interpreter
_jobs: SimpleQueue[tuple[Kernel, tuple[Any, ...]]] = SimpleQueue()  # with its first arguments
_has_loaded = threading.Event()  # what the cache held at the start
_unfinished: list[Kernel] = []
_failures: list[str] = []
_in_numba = threading.Lock()


def postpone_kernels() -> None:
    """From now on, no kernel holds up its caller to import numba or to be compiled."""

    def postpone(kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        if not (_has_loaded.is_set() and _is_settled(kernel, arguments)):
            _unfinished.append(kernel)
            _jobs.put((kernel, arguments))

    Kernel.postpone = postpone
    sys.setswitchinterval(_SWITCH_S)
    atexit.register(_in_numba.acquire)  # LLVM may crash if it is torn down while it is in use


def start(*, in_real_time: bool) -> None:
    """In real time the nodes load one after another, which leaves the navigation a core."""
    threading.Thread(target=_work, args=[in_real_time], name=THREAD_NAME, daemon=True).start()


def is_loading() -> bool:
    return bool(_unfinished) and not _has_loaded.is_set()


def condition() -> str:
    """How this process runs its kernels, for /diagnostics."""
    if is_loading():
        return "uncompiled, until its turn to load the compiled code"
    if _unfinished:
        return "uncompiled, until the compiler has finished"
    return _failures[0] if _failures else "compiled"


def _work(in_real_time: bool) -> None:
    time.sleep(_HEAD_START_S)
    first_jobs = [_jobs.get(), *(_jobs.get() for _ in range(_jobs.qsize()))]
    with _turn() if in_real_time else contextlib.nullcontext():
        for kernel, arguments in first_jobs:
            if _is_settled(kernel, arguments):
                _unfinished.remove(kernel)
            else:
                _jobs.put((kernel, arguments))
    if _unfinished:
        _LOG.warning("First run: it runs uncompiled until the compiler has finished.")
    _has_loaded.set()
    while True:
        kernel, arguments = _jobs.get()
        try:
            _compile(kernel, arguments)
        except Exception as error:
            _give_up(kernel, error)
        _unfinished.remove(kernel)


def _compile(kernel: Kernel, arguments: tuple[Any, ...]) -> None:
    with _turn():  # by which time another node may have compiled it
        if _is_settled(kernel, arguments):
            return
        _compile_elsewhere(kernel, jit().signature_of(arguments))
    if not _is_settled(kernel, arguments):
        raise RuntimeError(f"its code is not in {jit().CACHE_FOLDER}")


def _is_settled(kernel: Kernel, arguments: tuple[Any, ...]) -> bool:
    """Loads it from the cache. False only if the compiler can help."""
    with _in_numba, _without_collections():
        try:
            if jit():
                return kernel.load(jit().signature_of(arguments))
            _failures.append("uncompiled, without numba")
        except Exception as error:
            _give_up(kernel, error)
    return True


def _give_up(kernel: Kernel, error: Exception) -> None:
    text = f"numba cannot compile {kernel.name}: {error}"
    _failures.append(f"uncompiled: {text}")
    _LOG.warning("%s. The track is the same, but takes more CPU.", text)


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Numba makes many objects and no garbage, and a collection would stall the navigation."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextlib.contextmanager
def _turn() -> Iterator[None]:
    """One node at a time, as a small computer has the memory for no more than one compiler."""
    import fcntl  # which Windows lacks

    with Path(__file__).open() as lock:  # a file that all the nodes have
        with contextlib.suppress(OSError):  # some file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _compile_elsewhere(kernel: Kernel, signature: Signature) -> None:
    folder = jit().CACHE_FOLDER
    compiler = subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import serve; serve({os.getpid()})"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        cwd=folder,  # a folder that it starts in may hold other sources of the same name
        env={
            **os.environ,
            "NUMBA_CACHE_DIR": str(folder.parent.resolve()),
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        },
    )
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, compiler.pid, _NICENESS)
    _, said = compiler.communicate(pickle.dumps((kernel.name, signature)))
    if compiler.returncode > 0:
        raise RuntimeError(said.decode(errors="replace").strip().rpartition("\n")[2])
    if compiler.returncode:
        raise RuntimeError(f"the compiler was ended by signal {-compiler.returncode}")


def serve(node_pid: int) -> None:
    """The compiler's process. It reads which kernel, and for what types, from its input."""
    threading.Thread(target=_end_with, args=[node_pid], daemon=True).start()
    jit()  # before its types are unpickled, which would import numba unguarded
    name, signature = pickle.load(sys.stdin.buffer)
    module, _, function = name.rpartition(".")
    try:
        getattr(import_module(module), function).build(signature)
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {' '.join(str(error).split())[:300]}")


def _end_with(node_pid: int) -> None:
    while os.getppid() == node_pid:
        time.sleep(_WATCH_S)
    os._exit(1)
