"""Recordings and tools that are kept outside the project."""

import os
import runpy
import sys
from pathlib import Path
from unittest import mock

import pytest

PROJECT = Path(__file__).resolve().parents[2]


def shared(relative):
    path = Path(os.environ.get("AUV_NAV_SHARED") or PROJECT.parent / "shared") / relative
    if not path.exists():
        pytest.skip(f"{path} is absent: AUV_NAV_SHARED names the folder with the test data")
    return path


def generate(tool, *arguments):
    """Runs a generator in this process, as its imports take as long as its work."""
    path = str(shared(f"tools/{tool}.py"))
    with mock.patch.object(sys, "argv", [path, *map(str, arguments)]):
        runpy.run_path(path, run_name="__main__")
