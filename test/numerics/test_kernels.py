"""A kernel gives its answer whatever is wrong with numba, its neighbours or its cache."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

SUMS = """
import numpy as np
from auv_nav.numerics.compiled import inlined, kernel

@inlined
def twice(value):
    return 2 * value

@kernel
def total(values):
    return twice(values[0]) + values[1]

@kernel
def beyond_numba(values):
    return float(repr(values.tolist()[0]))
"""
ANSWER = "import numpy, sums\nassert sums.total(numpy.array([1.0, 3.0])) == 5\n"
BACKGROUND = """
import time
from auv_nav.ros import compiling
compiling._HEAD_START_S = 0
compiling.postpone_kernels()
compiling.start(in_real_time=True)
def wait():
    while "until" in compiling.condition():
        time.sleep(0.05)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a program beside the module `sums`, and gives what it said."""
    # Only the package's own kernels are kept from compiling, so this passes for one of them.
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "sums.py").write_text(SUMS)
    adopt = f"import auv_nav; auv_nav.__path__.append({str(tmp_path / 'own')!r})\n"
    (tmp_path / "sitecustomize.py").write_text(adopt)
    (tmp_path / "sums.py").write_text("from auv_nav.sums import *")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("NUMBA_DISABLE_JIT", raising=False)

    def running(program):
        ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout + ran.stderr

    return running


def test_numba_works_beside_the_coverage_of_ubuntu_24_04(run, tmp_path):
    """Release 7.4.4 has no `coverage.types.Tracer`."""
    (tmp_path / "coverage.py").write_text("import types\nrelease = '7.4.4'")
    run(ANSWER + "assert sums.total.dispatcher\nimport coverage\nassert coverage.release")


def test_what_numba_cannot_compile_runs_as_it_is(run):
    said = run(ANSWER + "assert sums.beyond_numba(numpy.array([1.5])) == 1.5")
    assert "cannot compile auv_nav.sums.beyond_numba, so it runs uncompiled" in said


def test_a_cache_that_a_power_cut_emptied_is_made_again(run, tmp_path):
    run(ANSWER)
    for ending in ("nbi", "nbc"):
        (file,) = tmp_path.glob(f"cache/**/*.{ending}")
        file.write_bytes(b"")
        assert "compiling" in run(ANSWER + "assert sums.total.dispatcher")
    assert run(ANSWER) == ""


@pytest.mark.skipif(not find_spec("fcntl"), reason="the nodes do not run here")
@pytest.mark.parametrize("has_cache_folder", [True, False])
def test_a_node_runs_uncompiled_until_another_process_has_compiled(run, tmp_path, has_cache_folder):
    if not has_cache_folder:
        (tmp_path / "cache").touch()
    held = "with compiling._turn():\n    exec({!r})\n"  # as by another node
    first = held.format(ANSWER + "assert not sums.total.dispatcher")
    then = "wait()\n" + ANSWER + "assert not sums.total.dispatcher.stats.cache_misses\n"
    said = run(BACKGROUND + first + then + "print(compiling.condition())")
    assert said == "compiled\nFirst run: it runs uncompiled until the compiler has finished.\n"


def test_a_node_answers_before_it_imports_numba_and_then_loads_from_the_cache(run):
    run(ANSWER)
    first = ANSWER + "import sys\nassert 'numba' not in sys.modules\n"
    held = f"with compiling._in_numba:\n    exec({first!r})\n"
    assert run(BACKGROUND + held + "wait()\nassert sums.total.dispatcher") == ""


@pytest.mark.skipif(not find_spec("fcntl"), reason="the nodes do not run here")
def test_a_compiler_that_crashes_leaves_the_node_running(run, tmp_path):
    with (tmp_path / "own" / "sums.py").open("a") as module:
        module.write("import os, sys\nif 'serve' in sys.orig_argv[-1]: os.abort()")
    said = run(BACKGROUND + ANSWER + "wait()\n" + ANSWER + "print(compiling.condition())")
    assert "uncompiled: numba cannot compile auv_nav.sums.total: the compiler was ended" in said
