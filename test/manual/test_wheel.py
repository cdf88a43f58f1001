"""What a user has who installs the wheel, and nothing else of the project."""

import os
import site
import subprocess
import sys
from shutil import copytree, ignore_patterns

import pytest
from support.shared import PROJECT
from support.transcripts import TUTORIAL, check, in_a_process


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    left_out = ignore_patterns(".*", "build", "demo", "__pycache__")
    source = copytree(PROJECT, folder / "source", ignore=left_out)
    for step in (
        ["wheel", "--no-build-isolation", "--wheel-dir", folder, source],
        ["install", "--no-compile", "--find-links", folder, "--target", folder / "site", "auv_nav"],
    ):
        pip = [sys.executable, "-m", "pip", *step, "--quiet", "--no-deps", "--no-index"]
        subprocess.run(pip, check=True)
    return folder / "site"


def test_it_holds_every_module_and_message(installed):
    held = {str(path.relative_to(installed)) for path in installed.rglob("*")}
    modules = {str(path.relative_to(PROJECT)) for path in PROJECT.glob("auv_nav/**/*.py")}
    messages = {f"auv_nav/_interfaces/{path.name}" for path in PROJECT.glob("msg/*.msg")}
    assert modules | messages <= held


def test_the_tutorial_works_as_written(installed, tmp_path):
    # -S keeps out the hook by which an editable install finds the checkout.
    python = [sys.executable, "-S"]
    path = os.pathsep.join([str(installed), *site.getsitepackages()])
    environment = os.environ | {"PYTHONPATH": path}

    def run(words, folder):
        return in_a_process(
            [*python, installed / "bin" / words[0], *words[1:]], folder, environment
        )

    where = [*python, "-c", "import auv_nav; print(auv_nav.__file__)"]
    assert in_a_process(where, tmp_path, environment)[0].startswith(str(installed))
    assert next(installed.parent.glob("*.whl")).name in TUTORIAL.read_text("utf-8")
    check(TUTORIAL, tmp_path, run)
