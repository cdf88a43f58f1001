"""One section's settings, from text as users type it to checked values."""

import contextlib
import math
from dataclasses import fields
from typing import Any

from jsonschema import Draft7Validator

from auv_nav.errors import InputError, nearest

UNSET = (None, "", "~", "null", "Null", "NULL")
FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def build_section(name: str, declared: type, given: dict[str, Any]) -> Any:
    known = {field.name.lower(): field for field in fields(declared)}
    values = {}
    for key, value in given.items():
        if key not in known:
            valid = known[nearest(key, known)].name
            raise InputError(
                f"unknown key '{name}.{key}'; the nearest valid one is '{name}.{valid}'"
            )
        if value in UNSET:
            continue
        field, schema = known[key], known[key].metadata["schema"]
        value = _typed(value, schema)
        for error in Draft7Validator(schema).iter_errors(value):
            problem = error.message
            if error.validator in ("minItems", "maxItems"):
                counts = " to ".join(map(str, sorted({schema["minItems"], schema["maxItems"]})))
                problem = f"needs {counts} values, not {len(value)}"
            elif error.validator == "pattern":
                problem = f"{value!r} is not a valid ROS name"
            raise InputError(f"{name}.{field.name}: {problem}")
        values[field.name] = tuple(value) if isinstance(value, list) else value
    return declared(**values)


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
