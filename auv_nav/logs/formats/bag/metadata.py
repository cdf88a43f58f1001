"""A rosbag2's metadata.yaml, of which only the list of files and the custom data are needed.

It is read as a stream of YAML events, since the rest differs from version to version and may be
very long, and since a file that was cut off still tells something.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path, PureWindowsPath

import yaml

from auv_nav import errors
from auv_nav.errors import InputError
from auv_nav.logs.formats.bag import BAG_FILE, METADATA, ROOT_KEY
from auv_nav.logs.formats.bag.writer import VERSION_KEY
from auv_nav.logs.log import FORMAT_VERSION
from auv_nav.storage import limits
from auv_nav.storage.text import read_text
from auv_nav.vehicle.checks import check_version

_PART = re.compile(r"(.*_)(\d{1,6})(\.(?:mcap|db3))")
_PACKED = re.compile(r"(?i)\.zstd?$")
_MOST_NAMED = 5
_UNLISTED = ". All its files were still read, but one that is missing may go unnoticed"


def custom_data(path: Path, files: list[Path], notes: list[str]) -> dict[str, str]:
    """Also notes which of the bag's files are missing."""
    metadata = (path if path.is_dir() else path.parent) / METADATA
    listed, custom = list[str](), dict[str, str]()
    if metadata.is_file():
        if not _read(metadata, listed, custom):
            notes.append(f"the bag's {METADATA} is damaged{_UNLISTED}")
    elif path.is_dir() and not any(".bag" in file.suffixes for file in files):
        notes.append(f"the bag has no {METADATA}{_UNLISTED}")
    there = {_PACKED.sub("", file.name) for file in files}
    absent = {name: None for name in listed if _PACKED.sub("", name) not in there}
    if path.is_dir():
        missing = [*absent] if listed else _gaps_in_numbers(there)
        if missing:
            notes.append(
                f"{errors.listed(missing, _MOST_NAMED)} of the bag "
                f"{'is' if len(missing) == 1 else 'are'} missing, and with that a part of the "
                "dive. Copy the whole folder from the vehicle"
            )
    elif 0 < len(absent) < len(set(listed)):
        notes.append(
            f"{path.name} is one of its bag's {len(absent) + 1} files, and holds only a part of "
            "the dive: for all, name the folder"
        )
    try:
        check_version(custom.get(VERSION_KEY, 1), FORMAT_VERSION)
    except InputError as error:
        raise InputError(f"{metadata}: {error}") from None
    return custom


def _read(metadata: Path, listed: list[str], custom: dict[str, str]) -> bool:
    """Gives whether it is sound."""
    try:
        for keys, value in _scalars(read_text(metadata, limits.YAML_BYTES)):
            if keys == [ROOT_KEY, "relative_file_paths", None]:
                listed.append(PureWindowsPath(value).name)  # up to version 3 it has the folder too
            elif len(keys) == 3 and keys[:2] == [ROOT_KEY, "custom_data"] and keys[2]:
                custom[keys[2]] = value
    except (InputError, yaml.YAMLError):
        return False
    listed[:] = filter(BAG_FILE.fullmatch, listed)  # and not a name that was cut short
    return bool(listed)


def _scalars(text: str) -> Iterator[tuple[list[str | None], str]]:
    """Each value, with the keys that lead to it. None stands for a place in a list."""
    keys: list[str | None] = []
    awaits_key: list[bool | None] = []  # for each level; None for a list
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            if len(keys) > limits.YAML_DEPTH:
                raise InputError("it is nested too deeply")
            keys.append(None)
            awaits_key.append(isinstance(event, yaml.MappingStartEvent) or None)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            del keys[-1], awaits_key[-1]
        elif isinstance(event, yaml.ScalarEvent) and keys:
            if awaits_key[-1]:
                keys[-1] = event.value
            else:
                yield keys, event.value
        if keys and awaits_key[-1] is not None:
            awaits_key[-1] = not awaits_key[-1]


def _gaps_in_numbers(names: set[str]) -> list[str]:
    """The recorder numbers the parts of a split bag one after another."""
    parts = sorted((m[1], m[3], int(m[2])) for name in names if (m := _PART.fullmatch(name)))
    return [
        f"{one[0]}{number}{one[1]}"
        for one, two in pairwise(parts)
        if one[:2] == two[:2] and two[2] - one[2] <= _MOST_NAMED + 1
        for number in range(one[2] + 1, two[2])
    ]
