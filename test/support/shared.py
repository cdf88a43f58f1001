"""Recordings and tools that are kept outside the project."""

import os
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


def shared(relative):
    path = Path(os.environ.get("AUV_NAV_SHARED") or PROJECT.parent / "shared") / relative
    if not path.exists():
        pytest.skip(f"{path} is absent: AUV_NAV_SHARED names the folder with the test data")
    return path
