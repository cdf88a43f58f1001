"""What to tell a user who lacks a library."""

import re

from auv_nav.errors import InputError

EXTRAS = {  # of pyproject.toml, with their libraries
    "ardusub": "pymavlink",
    "blueye": "mcap protobuf",
    "cluster": "distributed",
    "tables": "pyarrow h5py pyproj",
    "utm": "pyproj",
}


def missing_library(task: str, libraries: str, error: ImportError) -> InputError:
    """`libraries` is an extra, as `tables` or `.[tables]`, or else names for pip."""
    extra = re.sub(r".*\[(\w+)\].*", r"\1", libraries)
    if extra not in EXTRAS:
        return InputError(f"{task} needs `pip install {libraries}` ({error})")
    return InputError(
        f"{task} needs the extra '{extra}': run `pip install {EXTRAS[extra]}`, or `pip install "
        f'".[{extra}]"` in auv_nav\'s folder ({error})'
    )
