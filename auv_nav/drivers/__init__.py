"""From an instrument's bytes to stamped samples. Nothing here does any I/O."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from auv_nav.drivers.parser import Parser

# Each protocol's module in `protocols/`, and its parser. By name, so that listing them is quick.
PROTOCOLS = {
    "pd0": "pd0.Pd0",
    "pd4": "pd4.Pd4",
    "pd5": "pd4.Pd4",
    "pd6": "pd6.Pd6",
    "waterlinked": "waterlinked.WaterLinked",
    "nortek": "nortek.NortekDvl",
    "nucleus": "nortek.Nucleus",
    "nmea": "nmea.Nmea",
    "oncore": "oncore.Oncore",
    "kongsberg": "kongsberg.Kongsberg",
    "tcm2": "tcm2.Tcm2",
    "revolution": "revolution.Revolution",
    "watson": "watson.Watson",
    "novatel": "novatel.NovAtel",
    "hg4930": "hg4930.Hg4930",
    "mip": "mip.Mip",
    "sbe49": "seabird.Sbe49",
    "sbe37": "seabird.Sbe37",
    "line": "line.Line",
}


def parser_type(protocol: str) -> "type[Parser]":
    module, name = PROTOCOLS[protocol].split(".")
    return getattr(import_module(f"{__name__}.protocols.{module}"), name)
