"""The layouts of IMC messages, from the IMC.xml that DUNE stores with each log."""

import struct
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from auv_nav.errors import InputError
from auv_nav.logs.formats.binary import contents
from auv_nav.logs.log import files_in

_MOST_BYTES, _MOST_NESTING = 16 << 20, 8
_NAMES = ("imc.xml", "imc.xml.gz")
_NO_MESSAGE = 65535
_CODES = {
    "int8_t": "b", "uint8_t": "B", "int16_t": "h", "uint16_t": "H", "int32_t": "i",
    "uint32_t": "I", "int64_t": "q", "fp32_t": "f", "fp64_t": "d",
}  # fmt: skip


class Layout(NamedTuple):
    name: str
    fields: dict[str, str]  # the type of each

    def dtype(self, order: str) -> np.dtype | None:
        """None if its size varies."""
        if not all(kind in _CODES for kind in self.fields.values()):
            return None
        return np.dtype([(name, order + _CODES[kind]) for name, kind in self.fields.items()])


class Definitions:
    def __init__(self, file: Path) -> None:
        self.layouts: dict[int, Layout] = {}
        self.sync = 0xFE54
        self._fields: dict[str, str] = {}
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = _refuse_entities
        try:
            parser.Parse(bytes(contents(file, _MOST_BYTES, [])), True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise InputError(
                f"{file} is damaged ({error}), and the log cannot be decoded without it. Copy that "
                "file here from another log of the same vehicle"
            ) from None
        if not self.layouts or not 0 <= self.sync <= 0xFFFF:
            raise InputError(
                f"{file} defines no IMC messages. Copy that file here from another log of the same "
                "vehicle"
            )

    def _start(self, tag: str, stated: dict[str, str]) -> None:
        if tag == "message":
            self._fields = {}
            self.layouts[int(stated["id"], 0)] = Layout(stated["abbrev"], self._fields)
        elif tag == "field" and stated["abbrev"] == "sync" and "value" in stated:
            self.sync = int(stated["value"], 0)
        elif tag == "field":
            self._fields[stated["abbrev"]] = stated["type"]

    def _end(self, tag: str) -> None:
        if tag == "message":
            self._fields = {}

    def decoded(self, number: int, payload: bytes, order: str) -> dict[str, Any]:
        """Of any layout. Text is bytes. Nothing, if it does not fit."""
        try:
            return self._message(number, payload, 0, order, _MOST_NESTING)[0]
        except (struct.error, KeyError, RecursionError):
            return {}

    def _message(
        self, number: int, data: bytes, at: int, order: str, levels: int
    ) -> tuple[dict[str, Any], int]:
        if not levels:
            raise RecursionError
        values: dict[str, Any] = {}
        for name, kind in self.layouts[number].fields.items() if number != _NO_MESSAGE else ():
            code = order + _CODES.get(kind, "H")
            value: Any
            (value,), at = struct.unpack_from(code, data, at), at + struct.calcsize(code)
            if kind == "message":
                value, at = self._message(value, data, at, order, levels - 1)
            elif kind == "message-list":
                count, value = value, []
                for _ in range(count):
                    (inner,) = struct.unpack_from(code, data, at)
                    item, at = self._message(inner, data, at + 2, order, levels - 1)
                    value.append(item)
            elif kind not in _CODES:
                start, at = at, at + value
                value = data[start:at]
            values[name] = value
        return values, at


def _refuse_entities(*_: object) -> None:
    raise ValueError("it declares an entity")


def definitions_file(log: Path, others: list[Path]) -> Path:
    """The one beside the log; or else in the folder above, or beside another leg."""
    for folder in (log.parent, log.absolute().parent.parent, *(o.parent for o in others)):
        for file in files_in(folder):
            if file.name.lower() in _NAMES:
                return file
    raise InputError(
        f"{log}: there is no IMC.xml or IMC.xml.gz beside it. It defines the log's messages, and "
        "the vehicle stores it in the same folder: copy it from there"
    )
