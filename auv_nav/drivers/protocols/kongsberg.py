"""Kongsberg acoustic fixes: $PSIMSSB from a ship, and $PSIMLBP from an array."""

import math
import re
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from auv_nav.core.samples import USUAL_FIX_SIGMA_M, FixKind
from auv_nav.core.settings import number as number_setting
from auv_nav.core.settings import text
from auv_nav.drivers import readings
from auv_nav.drivers.dates import Days, on_day_of
from auv_nav.drivers.parser import NAN, Reading
from auv_nav.drivers.protocols.nmea import Nmea
from auv_nav.drivers.sentences import checked_text, number, time_of_day_s
from auv_nav.drivers.sentences import place_rad as place_from_minutes_rad
from auv_nav.drivers.settings import Settings
from auv_nav.earth.frames import turned
from auv_nav.earth.geodesy import stepped
from auv_nav.errors import InputError
from auv_nav.storage.extras import missing_library

_STALE_S = 3.0
_SHIP_SPEED_M_S = 2.0  # prices the time between the ship's fix and the acoustic one
_ZONE_S, _ZONE_SLACK_S = 900, 30.0  # the sentences may be on local time


@dataclass(frozen=True)
class KongsbergSettings(Settings):
    transponder: str | None = text(
        None, "The vehicle's, such as M17 or R1. Unset: the only one that is heard."
    )
    lat_deg: float | None = number_setting(
        None, -90, 90, "Of the array's origin, or of a moored head. Unset: the ship's, from GGA."
    )
    lon_deg: float | None = number_setting(None, -180, 360, "See lat_deg.")
    heading_deg: float | None = number_setting(
        None, -360, 360, "True heading of a moored head. Unset: the ship's, from HDT."
    )
    utm_zone: str | None = text(None, "Such as 33N or 19S (south), for positions in WGS 84 UTM.")


class _Ship(NamedTuple):
    time_s: float
    place_rad: tuple[float, float]
    sigma_m: float
    heading_rad: float


class Kongsberg(Nmea):
    """The ship's own sentences are read for its position and heading, and are not given out."""

    settings_type = KongsbergSettings
    gives = ("fix", "depth")
    baud = 9600

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        if (settings.lat_deg is None) != (settings.lon_deg is None):
            raise InputError("lat_deg and lon_deg are needed together")
        self._from_utm = _projection(settings.utm_zone) if settings.utm_zone else None
        self._acoustic_days = Days()
        self._ship: deque[_Ship] = deque(maxlen=200)
        self._heading_rad = self._heading_s = self._clocks_apart_s = self._acoustic_s = NAN
        self._ship_is_new = False
        self._heard: set[str] = set()

    def _decode(self, frame: bytes) -> list[Reading] | None:
        if frame.startswith((b"$PSIMSSB,", b"$PSIMLBP,")):
            address, *cells = checked_text(frame, optional=True).split(",")
            return self._ssb(cells) if address == "PSIMSSB" else self._lbp(cells)
        own = super()._decode(frame)
        for reading in own or ():
            fields = reading.fields
            if reading.north == "geographic":
                self._heading_rad = fields["heading_rad"]
                self._heading_s = self._ship[-1].time_s if self._ship else NAN
            elif reading.stream == "fix" and not math.isnan(fields["lat_rad"]):
                hdop = fields["hdop"] if fields["hdop"] > 0 else 1.0
                sigma_m = (
                    fields["sigma_m"]
                    if fields["sigma_m"] > 0
                    else hdop * USUAL_FIX_SIGMA_M[fields["kind"]]
                )
                place_rad = fields["lat_rad"], fields["lon_rad"]
                if math.isnan(self._heading_s):
                    self._heading_s = reading.device_s
                if on_day_of(reading.device_s, self._heading_s) - self._heading_s > _STALE_S:
                    self._heading_rad = NAN
                self._ship.append(_Ship(reading.device_s, place_rad, sigma_m, self._heading_rad))
                self._ship_is_new = True
        return None if own is None else []

    def _ssb(self, cells: list[str]) -> list[Reading]:
        clock, name, status, error, system, orientation, filtering = cells[:7]
        if system == "D" and cells[8] in ("N", "S"):  # degrees and minutes, each with its letter
            x, y = place_from_minutes_rad(*cells[7:11])
            system, (depth_m, sigma_m) = "R", map(number, cells[11:13])
        else:
            x, y, depth_m, sigma_m = map(number, cells[7:11])
        time_s = self._acoustic_days.at(time_of_day_s(clock))
        ship = self._ship_at(time_s)
        if not self._is_ours(name):
            return []
        # Status A is not enough: it is also given with no reply, at 0, 0, 0.
        if status != "A" or error not in ("", "ExD") or filtering == "P":
            return self._fix_at(None, FixKind.USBL, time_s)
        if system == "P" and orientation == "H":
            x, y, system = x * math.sin(math.radians(y)), x * math.cos(math.radians(y)), "C"
        north_m, east_m = (x, y) if orientation == "N" else (y, x)
        place_rad = None
        if system == "U" and orientation in ("N", "E"):
            place_rad = self._utm(north_m, east_m)
        elif system == "R" and orientation == "N" and abs(x) <= math.pi / 2 and abs(y) <= math.tau:
            place_rad = (x, y) if x or y else None
        elif system != "C" or orientation not in ("N", "E", "H"):
            self.warn(
                "its coordinates are in a system that is not read, so they give no fix: have it "
                "send Cartesian ones"
            )
        elif ship is None:
            self.warn(
                "the ship's position is missing or stale, so there is no fix: send GGA, or set "
                "lat_deg and lon_deg"
            )
        elif orientation == "H" and math.isnan(ship.heading_rad):
            self.warn(
                "the ship's heading is missing, so there is no fix: send HDT, or set heading_deg"
            )
        else:
            ne_m = turned(ship.heading_rad if orientation == "H" else 0.0, north_m, east_m)
            place_rad, sigma_m = stepped(*ship.place_rad, *ne_m), math.hypot(sigma_m, ship.sigma_m)
        return self._fix_at(place_rad, FixKind.USBL, time_s, sigma_m, depth_m)

    def _lbp(self, cells: list[str]) -> list[Reading]:
        clock, _, name, status, system = cells[:5]
        x, y, depth_m, major_m = map(number, cells[5:9])
        time_s = self._acoustic_days.at(time_of_day_s(clock))
        # Unless it is named, the ship or a transponder on the bottom is never the vehicle.
        if not (self.settings.transponder or name.startswith("R")) or not self._is_ours(name):
            return []
        north_m, east_m = (x, y) if system in ("C", "U") else (y, x)
        place_rad = None
        if status == "A" and system in ("U", "E"):
            place_rad = self._utm(north_m, east_m)
        elif status == "A" and system in ("C", "L") and self.settings.lat_deg is not None:
            place_rad = stepped(*self._origin_rad(), north_m, east_m)
        elif status == "A":
            self.warn("the array's origin is unknown, so there is no fix: set lat_deg and lon_deg")
        return self._fix_at(place_rad, FixKind.LBL, time_s, major_m, depth_m)

    def _fix_at(
        self,
        place_rad: Any,
        kind: FixKind,
        time_s: float,
        sigma_m: float = NAN,
        depth_m: float = NAN,
    ) -> list[Reading]:
        if place_rad is None or not math.isfinite(sum(place_rad)):
            return [readings.fix(kind=kind, device_s=time_s)]
        depth = [Reading("depth", {"depth_m": depth_m, "sigma_m": sigma_m}, time_s)]
        return [
            readings.fix(place_rad, kind, time_s, sigma_m=sigma_m),
            *depth * math.isfinite(depth_m),
        ]

    def _is_ours(self, name: str) -> bool:
        if self.settings.transponder:
            return name.lower() == self.settings.transponder.lower()
        if len(self._heard) < 2:
            self._heard.add(name)
        if len(self._heard) > 1:
            self.warn("several transponders are heard, so none is used: set transponder")
        return len(self._heard) == 1

    def _origin_rad(self) -> tuple[float, float]:
        return math.radians(self.settings.lat_deg), math.radians(self.settings.lon_deg)

    def _ship_at(self, time_s: float) -> _Ship | None:
        heading_deg = self.settings.heading_deg
        if self.settings.lat_deg is not None:
            ship = _Ship(time_s, self._origin_rad(), 0.0, self._heading_rad)
        elif (found := self._nearest_ship(time_s)) is not None:
            ship = found
        else:
            return None
        return ship if heading_deg is None else ship._replace(heading_rad=math.radians(heading_deg))

    def _nearest_ship(self, time_s: float) -> _Ship | None:
        is_new, self._ship_is_new = self._ship_is_new, False
        since_s, self._acoustic_s = time_s - self._acoustic_s, time_s
        if not self._ship or math.isnan(time_s + self._ship[-1].time_s):
            return self._ship[-1] if is_new else None
        if is_new and not since_s > _ZONE_SLACK_S:  # the two sentences are of about the same time
            apart_s = on_day_of(time_s - self._ship[-1].time_s, 0.0)
            zone_s = _ZONE_S * round(apart_s / _ZONE_S)
            self._clocks_apart_s = zone_s if abs(apart_s - zone_s) < _ZONE_SLACK_S else apart_s
            if self._clocks_apart_s != zone_s:
                self.warn(
                    "its clock differs from that of GGA, so the last GGA serves, and a fix is out "
                    "by as far as the ship has moved since: set its clock to UTC"
                )

        def gap_s(ship: _Ship) -> float:
            return abs(on_day_of(time_s - self._clocks_apart_s - ship.time_s, 0.0))

        ship = min(reversed(self._ship), key=gap_s)
        sigma_m = math.hypot(ship.sigma_m, _SHIP_SPEED_M_S * gap_s(ship))
        return ship._replace(sigma_m=sigma_m) if gap_s(ship) <= _STALE_S else None

    def _utm(self, north_m: float, east_m: float) -> tuple[float, float] | None:
        if self._from_utm is None:
            self.warn(
                "its positions are in UTM, whose zone it does not send, so there is no fix: set "
                "utm_zone"
            )
            return None
        lon_deg, lat_deg = self._from_utm(east_m, north_m, inverse=True)
        return math.radians(lat_deg), math.radians(lon_deg)


def _projection(zone: str) -> Any:
    match = re.fullmatch(r"(\d\d?) ?([NS])", zone.upper())
    if not match or not 1 <= int(match[1]) <= 60:
        raise InputError(f"utm_zone must be 1 to 60 and then N or S (south), not '{zone}'")
    try:
        from pyproj import Proj
    except ImportError as error:
        raise missing_library("utm_zone", "utm", error) from None
    return Proj(proj="utm", zone=int(match[1]), south=match[2] == "S", ellps="WGS84")
