"""From settings as users give them to a checked vehicle."""

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import fields
from itertools import pairwise
from typing import Any

from jsonschema import Draft7Validator

from auv_nav.errors import InputError, nearest
from auv_nav.vehicle.model import Sensor, Vehicle
from auv_nav.vehicle.schema import OTHER_SECTIONS, SENSOR_SECTIONS, Imu

FORMAT_VERSION = 1
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_UNSET = (None, "", "~", "null", "Null", "NULL")


def sensor_kind(section: str) -> str | None:
    """`dvl` and `dvl_aft` are both DVLs."""
    match = re.fullmatch(r"([a-z]+)(_[a-z0-9]+)*", section)
    return match[1] if match and match[1] in SENSOR_SECTIONS else None


def build_vehicle(*layers: Mapping[str, Any]) -> Vehicle:
    """Each layer has sections, or dotted keys, and overrides those before it."""
    given: dict[str, dict[str, Any]] = {}
    for layer in layers:
        for section, values in _sections(layer).items():
            given.setdefault(section, {}).update(values)
    sensors: list[Sensor] = []
    for kind, declared in SENSOR_SECTIONS.items():
        for name in sorted({kind, *(name for name in given if sensor_kind(name) == kind)}):
            settings = _section(name, declared, given.get(name, {}))
            sensors.append(Sensor(len(sensors), name, kind, settings, listed=name in given))
    others = {n: _section(n, declared, given.get(n, {})) for n, declared in OTHER_SECTIONS.items()}
    vehicle = Vehicle(tuple(sensors), **others)
    if (vehicle.origin.lat_deg is None) != (vehicle.origin.lon_deg is None):
        raise InputError("origin needs both lat_deg and lon_deg")
    for imu in vehicle.enabled("imu"):
        _check_drift_table(imu.name, imu.settings)
    return vehicle


def check_version(stated: Any, newest: int) -> None:
    if not re.fullmatch(r"[1-9]\d*(\.0)?", str(stated)):
        raise InputError(f"format_version must be a whole number from 1, not {stated!r}")
    if float(stated) > newest:
        raise InputError(
            f"format_version {stated} is newer than this auv_nav reads ({newest}): upgrade it"
        )


def _sections(layer: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    sections: dict[str, dict[str, Any]] = {}
    for key, value in layer.items():
        name, dot, setting = str(key).lower().partition(".")
        if name == "format_version":
            check_version(value, FORMAT_VERSION)
            continue
        if name not in OTHER_SECTIONS and not sensor_kind(name):
            valid = nearest(name, [*SENSOR_SECTIONS, *OTHER_SECTIONS, "format_version"])
            raise InputError(f"unknown section '{key}'; the nearest valid one is '{valid}'")
        values = {setting: value} if dot else {} if value in _UNSET else value
        if not isinstance(values, Mapping):
            raise InputError(f"'{key}' must hold settings as 'key: value', not {value!r}")
        section = sections.setdefault(name, {})
        for setting, item in values.items():
            if str(setting).lower() in section:
                raise InputError(f"'{name}.{setting}' is given twice")
            section[str(setting).lower()] = item
    return sections


def _section(name: str, declared: type, given: dict[str, Any]) -> Any:
    known = {field.name.lower(): field for field in fields(declared)}
    values = {}
    for key, value in given.items():
        if key not in known:
            valid = known[nearest(key, known)].name
            raise InputError(
                f"unknown key '{name}.{key}'; the nearest valid one is '{name}.{valid}'"
            )
        if value in _UNSET:
            continue
        field, schema = known[key], known[key].metadata["schema"]
        value = _typed(value, schema)
        for error in Draft7Validator(schema).iter_errors(value):
            problem = error.message
            if error.validator in ("minItems", "maxItems"):
                counts = " to ".join(map(str, sorted({schema["minItems"], schema["maxItems"]})))
                problem = f"needs {counts} numbers, not {len(value)}"
            elif error.validator == "pattern":
                problem = f"{value!r} is not a valid ROS name"
            raise InputError(f"{name}.{field.name}: {problem}")
        values[field.name] = tuple(value) if isinstance(value, list) else value
    return declared(**values)


def _typed(value: Any, schema: dict[str, Any]) -> Any:
    """Text and whole numbers as the schema's type. What does not fit is left to fail its check."""
    if schema["type"] == "array":
        if isinstance(value, str) and "enum" in schema["items"]:
            value = [value]
        if isinstance(value, list | tuple):
            return [_typed(item, schema["items"]) for item in value]
    elif schema["type"] == "number" and not isinstance(value, bool):
        with contextlib.suppress(TypeError, ValueError):
            return float(value) if math.isfinite(float(value)) else str(value)
    elif isinstance(value, str):
        value = value.strip()
        if schema["type"] == "boolean":
            return _FLAGS.get(value.lower(), value)
        if "enum" in schema:
            return value.lower()
    return value


def _check_drift_table(name: str, imu: Imu) -> None:
    temperatures = imu.drift_temperature_C or ()
    if any(later <= earlier for earlier, later in pairwise(temperatures)):
        raise InputError(f"{name}.drift_temperature_C must rise from each value to the next")
    for axis in "xyz":
        drift = getattr(imu, f"drift_{axis}_deg_h")
        if drift and len(drift) != len(temperatures):
            raise InputError(
                f"{name}.drift_{axis}_deg_h has {len(drift)} values, "
                f"but {name}.drift_temperature_C has {len(temperatures)}"
            )
