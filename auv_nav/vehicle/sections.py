"""One section's settings, from text as users type it to checked values."""

import contextlib
import math
from collections.abc import Collection
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, cast

from jsonschema import Draft7Validator, ValidationError

from auv_nav.core.settings import limits_in_words
from auv_nav.errors import InputError, listed, nearest
from auv_nav.vehicle.schema import OTHER_SECTIONS, SENSOR_SECTIONS

UNSET = (None, "", "~", "null", "Null", "NULL")
FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def build_section(name: str, declared: type, given: dict[str, Any]) -> Any:
    known = {field.name.lower(): field for field in fields(declared)}
    values = {}
    for key, value in given.items():
        if key not in known:
            raise unknown_key(name, key, [field.name for field in known.values()], homes_of(key))
        if value in UNSET:
            continue
        field, schema = known[key], known[key].metadata["schema"]
        value = _typed(value, schema)
        for error in Draft7Validator(schema).iter_errors(value):
            raise InputError(f"{name}.{field.name}: {_in_words(error)}")
        values[field.name] = tuple(value) if isinstance(value, list) else value
    return declared(**values)


def homes_of(key: str) -> list[str]:
    """The sections that have this key, which is in lower case."""
    return [
        name
        for name, declared in (SENSOR_SECTIONS | OTHER_SECTIONS).items()
        if any(field.name.lower() == key for field in fields(declared))
    ]


def unknown_key(
    where: str, key: str, valid: Collection[str], homes: Collection[str] = ()
) -> InputError:
    """`homes` are other sections in which the key would be valid."""
    spelt = {each.lower(): each for each in valid}
    best = spelt[nearest(key, spelt)]
    hint = f"the nearest valid one is '{where}.{best}'"
    if homes:
        hint = f"that key belongs in the section {listed(homes, 4, 'or')}, and here {hint}"
    elif not get_close_matches(key, spelt):
        hint += f", and the others are {listed((k for k in valid if k != best), 30)}"
    return InputError(f"unknown key '{where}.{key}'; {hint}")


def not_a_section(where: str, given: Any) -> InputError:
    return InputError(
        f"'{where}' must hold settings as 'key: value', not {given!r}. Put each on a line of its "
        "own below it, indented, and with a space after the colon"
    )


def _in_words(error: ValidationError) -> str:
    """The value that failed may be one of a list."""
    value, schema = error.instance, cast(dict[str, Any], error.schema)
    if error.validator in ("minItems", "maxItems"):
        counts = " to ".join(map(str, sorted({schema["minItems"], schema["maxItems"]})))
        return f"needs {counts} values, not {len(cast(list, value))}"
    if error.validator in ("minimum", "maximum"):
        return f"{value:g} is outside its range of {limits_in_words(schema)}"
    if error.validator == "pattern":
        return f"{value!r} is not a valid ROS name, such as dvl/data"
    if "enum" in schema:
        return f"{value!r} is not one of {limits_in_words(schema)}"
    wanted = {
        "number": "a number; write it like 0.25, with a point and no unit",
        "boolean": "true or false",
        "array": "a list; write it in brackets and with commas, like [0.5, 0, 0.1]",
    }
    if error.path and " " in str(value):
        return f"{value!r} is not one value: put commas between those of a list"
    return f"{value!r} is not {wanted.get(schema['type'], 'text')}"


def _typed(value: Any, schema: dict[str, Any]) -> Any:
    """Text and whole numbers as the schema's type. What does not fit is left to fail its check."""
    if schema["type"] == "array":
        if isinstance(value, str) and schema["items"]["type"] == "string":
            value = [value]
        if isinstance(value, list | tuple):
            return [_typed(item, schema["items"]) for item in value]
    elif schema["type"] == "number" and not isinstance(value, bool):
        with contextlib.suppress(TypeError, ValueError):
            return float(value) if math.isfinite(float(value)) else str(value)
    elif isinstance(value, str):
        value = value.strip()
        if schema["type"] == "boolean":
            return FLAGS.get(value.lower(), value)
        if "enum" in schema:
            return value.lower()
    return value
