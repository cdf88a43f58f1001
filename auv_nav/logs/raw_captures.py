"""Telling an instrument's raw bytes, which need decoding first, from a log."""

import shlex
from pathlib import Path

from auv_nav.drivers import PROTOCOLS, parser_type
from auv_nav.drivers.sections import build_driver, new_parser
from auv_nav.errors import InputError, with_notes
from auv_nav.logs.log import files_in

_HEAD_BYTES, _LEAST_RECORDS = 100_000, 3
_FILES_TRIED = 20


def protocol_of(path: Path) -> str | None:
    """The one that reads most of its start. Only a checksum vouches for a record."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None
    found = {}
    for protocol in PROTOCOLS:
        if parser_type(protocol).checksummed:
            parser = new_parser(build_driver("driver", {"protocol": protocol}))
            records = len({reading.first_byte for reading in parser.feed(head)})
            if records >= _LEAST_RECORDS:
                found[protocol] = -parser.counts["skipped_bytes"], records
    return max(found, key=found.__getitem__, default=None)


def decoding_advice(path: Path) -> str | None:
    if protocol := protocol_of(path):
        command = f"auv-nav decode {protocol} {shlex.quote(str(path))} -o DIR"
        return (
            f"{path.name} holds an instrument's raw records: `{command}` makes a mission folder "
            "DIR of them"
        )
    return None


def refuse_captures(path: Path) -> None:
    if advice := list(filter(None, map(decoding_advice, files_in(path)[:_FILES_TRIED]))):
        raise InputError(
            with_notes(f"{path} must be decoded before it can be read as a log", advice)
        )
