"""From settings as users give them to a checked vehicle."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

from auv_nav.errors import InputError, listed, nearest
from auv_nav.vehicle.model import Driver, Sensor, Vehicle
from auv_nav.vehicle.schema import (
    ON_REQUEST,
    OTHER_SECTIONS,
    SENSOR_SECTIONS,
    Imu,
    Local,
    Origin,
    is_driver,
    sensor_kind,
)
from auv_nav.vehicle.sections import UNSET, build_section, homes_of, not_a_section
from auv_nav.vehicle.table_sections import build_table, is_table

FORMAT_VERSION = 1
_OTHER_NAMES = {  # that people have for a sensor
    **dict.fromkeys(("gps", "gnss", "usbl", "lbl"), "fix"),
    **dict.fromkeys(("ahrs", "heading"), "attitude"),
    **dict.fromkeys(("gyro", "accelerometer"), "imu"),
    "magnetometer": "mag",
    "adcp": "dvl",
}


def assemble_vehicle(
    layers: Iterable[Mapping[str, Any]], build_driver: Callable[[str, dict[str, Any]], Driver]
) -> Vehicle:
    """`build_driver` checks one driver's section, which only its protocol can do."""
    given: dict[str, dict[str, Any]] = {}
    for layer in layers:
        for section, values in _sections(layer).items():
            given.setdefault(section, {}).update(values)
    tables = tuple(build_table(name, given[name]) for name in list(given) if is_table(name))
    for feed in (feed for table in tables for feed in table.feeds if feed.sensor != "truth"):
        given.setdefault(feed.sensor, {})
    drivers = tuple(build_driver(name, given[name]) for name in sorted(filter(is_driver, given)))
    fed = _sections_fed(drivers, {*SENSOR_SECTIONS, *filter(sensor_kind, given)})
    sensors: list[Sensor] = []
    for kind, declared in SENSOR_SECTIONS.items():
        usual = () if kind in ON_REQUEST else (kind,)
        for name in sorted({*usual, *(name for name in given if sensor_kind(name) == kind)}):
            settings = build_section(name, declared, given.get(name, {}))
            if kind == "local":
                settings = _with_datum(name, settings, given.get("origin", {}))
            listed = name in given or name in fed
            stated = frozenset(k for k, value in given.get(name, {}).items() if value not in UNSET)
            sensors.append(Sensor(len(sensors), name, kind, settings, listed, stated))
    others = {
        n: build_section(n, declared, given.get(n, {})) for n, declared in OTHER_SECTIONS.items()
    }
    vehicle = Vehicle(tuple(sensors), drivers, tables, **others, named_glider="glider" in given)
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
            f"format_version {stated} is newer than this auv_nav reads ({newest}): upgrade auv_nav"
        )


def _sections(layer: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    sections: dict[str, dict[str, Any]] = {}
    for key, value in layer.items():
        name, dot, setting = str(key).lower().partition(".")
        if name == "format_version":
            check_version(value, FORMAT_VERSION)
            continue
        if not (name in OTHER_SECTIONS or sensor_kind(name) or is_driver(name) or is_table(name)):
            raise InputError(f"unknown section '{key}'; {_section_meant(name)}")
        values = {setting: value} if dot else {} if value in UNSET else value
        if not isinstance(values, Mapping):
            raise not_a_section(key, value)
        section = sections.setdefault(name, {})
        for setting, item in values.items():
            if str(setting).lower() in section:
                raise InputError(f"'{name}.{setting}' is given twice: keep one")
            section[str(setting).lower()] = item
    return sections


def _section_meant(name: str) -> str:
    if homes := homes_of(name):
        return f"that is a key, so indent it below its section, {listed(homes, 4, 'or')}"
    kind, _, rest = name.partition("_")
    if numbered := re.fullmatch(r"([a-z]+)(\d+)", name):
        kind, rest = numbered.groups()
    if (kind := _OTHER_NAMES.get(kind, kind)) in SENSOR_SECTIONS:
        return f"the nearest valid one is '{kind}{f'_{rest}' * bool(rest)}'"
    valid = [*SENSOR_SECTIONS, *OTHER_SECTIONS, "driver", "table", "format_version"]
    others = "" if get_close_matches(name, valid) else f". The sections are {listed(valid, 50)}"
    return f"the nearest valid one is '{nearest(name, valid)}'{others}"


def _sections_fed(drivers: Iterable[Driver], sensors: Collection[str]) -> set[str]:
    feeders: dict[str, str] = {}
    for driver in (driver for driver in drivers if driver.settings.enabled):
        for kind, section in driver.sections_fed.items():
            if section not in sensors:
                raise InputError(
                    f"{driver.name}.feeds: there is no section '{section}'; "
                    f"the nearest is '{nearest(section, sensors)}'"
                )
            if section in feeders:
                raise InputError(
                    f"{feeders[section]} and {driver.name} both feed '{section}': add a section "
                    f"such as '{kind}_2', and name it in the feeds of one of them"
                )
            feeders[section] = driver.name
    return set(feeders)


def _with_datum(name: str, local: Local, origin: dict[str, Any]) -> Local:
    """Settled here, as a node that resumes a dive takes its last place for the origin."""
    if (local.lat_deg is None) != (local.lon_deg is None):
        raise InputError(f"{name} needs both lat_deg and lon_deg")
    datum = build_section("origin", Origin, origin) if local.lat_deg is None else local
    return replace(local, lat_deg=datum.lat_deg, lon_deg=datum.lon_deg)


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
