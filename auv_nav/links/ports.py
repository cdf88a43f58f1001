"""Where an instrument or an autopilot is."""

from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from auv_nav.errors import InputError
from auv_nav.vehicle.autopilot_section import Autopilot
from auv_nav.vehicle.model import Driver

_THIS_MACHINE = "127.0.0.1"
_BITS_PER_ODOMETRY = 2450


class Port(NamedTuple):
    scheme: str  # serial, tcp, udp or file
    place: str  # a path or a host
    number: int = 0


def port_of(driver: Driver) -> Port:
    stated = driver.settings.port or ""
    if port := _parsed(stated):
        return port._replace(place=port.place or _THIS_MACHINE)
    raise InputError(
        f"{driver.name}.port must be a serial device such as /dev/ttyUSB0, tcp://HOST:PORT, "
        f"udp://HOST:PORT or file://PATH" + (f", not '{stated}'" if stated else "")
    )


def autopilot_port(settings: Autopilot) -> Port:
    """No part of it has a default, since what is sent there steers a vehicle."""
    port = _parsed(settings.port or "")
    if (
        port
        and port.scheme == "serial"
        and settings.rate_hz * _BITS_PER_ODOMETRY > 0.9 * settings.baud
    ):
        raise InputError(
            f"autopilot.baud, {settings.baud:g}, is too low for {settings.rate_hz:g} messages a "
            "second: raise it at both ends, or lower autopilot.rate_hz"
        )
    if port and port.place and port.scheme != "file":
        return port
    raise InputError(
        "autopilot.port must be udp://HOST:PORT, tcp://HOST:PORT or a serial device such as "
        "/dev/ttyACM0" + (f", not '{settings.port}'" if settings.port else "")
    )


def _parsed(stated: str) -> Port | None:
    scheme, marked, rest = stated.partition("://")
    if stated.startswith("/"):
        return Port("serial", stated)
    if marked and scheme == "file" and rest:
        return Port("file", str(Path(rest).expanduser()))
    if marked and scheme in ("tcp", "udp"):
        try:
            address = urlsplit(stated)
            if address.port and not address.path.strip("/"):
                return Port(scheme, address.hostname or "", address.port)
        except ValueError:
            pass
    return None
