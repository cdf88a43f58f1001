"""The vehicle file's driver sections, whose settings depend on their protocol."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from auv_nav.drivers import PROTOCOLS, parser_type
from auv_nav.drivers.parser import Parser
from auv_nav.drivers.routing import Router
from auv_nav.errors import InputError, nearest
from auv_nav.vehicle.model import Driver, Vehicle
from auv_nav.vehicle.sections import build_section


def is_driver(section: str) -> bool:
    return re.fullmatch(r"driver(_[a-z0-9]+)*", section) is not None


def build_driver(name: str, given: dict[str, Any]) -> Driver:
    protocol = str(given.get("protocol") or "").strip().lower()
    if protocol not in PROTOCOLS:
        hint = f"'{protocol}' is unknown; the nearest is '{nearest(protocol, PROTOCOLS)}'"
        raise InputError(
            f"{name}.protocol: {hint if protocol else 'needs one of ' + ', '.join(PROTOCOLS)}"
        )
    driver = Driver(name, build_section(name, parser_type(protocol).settings_type, given))
    try:
        parser = driver.parser()
    except InputError as error:
        raise InputError(f"{name}.{error}") from None
    for kind in parser.sections_fed.keys() - parser.gives:
        raise InputError(f"{name}.feeds: it gives {', '.join(parser.gives)}, but no {kind}")
    if len(parser.sections_fed) < len(driver.settings.feeds or ()):
        raise InputError(f"{name}.feeds: it can feed only one section of each kind")
    return driver


def sections_fed(drivers: Iterable[Driver], sensors: Collection[str]) -> set[str]:
    feeders: dict[str, str] = {}
    for driver in (driver for driver in drivers if driver.settings.enabled):
        for kind, section in driver.parser().sections_fed.items():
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


def router_for(vehicle: Vehicle, parser: Parser) -> Router:
    sensors = {kind: vehicle.sensor(name) for kind, name in parser.sections_fed.items()}
    north = sensors["attitude"].settings.north if "attitude" in sensors else None
    return Router({kind: sensor.index for kind, sensor in sensors.items()}, north, parser.problems)
