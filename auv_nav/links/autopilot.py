"""Talking MAVLink 2 to one autopilot: odometry, a heartbeat, and agreeing on the origin."""

import math
import time
from collections.abc import Callable
from typing import Any

from auv_nav.links.ports import autopilot_port
from auv_nav.links.transports import Link, open_sending_link
from auv_nav.storage.extras import missing_library
from auv_nav.vehicle.autopilot_section import Autopilot

_BEAT_S, _SILENT_S = 1.0, 5.0
_AUTOPILOT_COMPONENT = 1
_ASKINGS = 3  # unanswered, after which it is taken to have no origin
_MOST_READS = 200  # at a time, so that a flood cannot hold up the odometry


class AutopilotLink:
    """Nothing is opened until the first `send`. A lost link is opened again, once a second."""

    def __init__(self, settings: Autopilot, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._port, self._clock_s = settings, autopilot_port(settings), clock_s
        self._system = round(settings.system_id)
        self._link: Link | None = None
        self._beat_s = self._heard_s = -math.inf
        self._unanswered = 0
        self.origin_deg: tuple[float, float] | None = None  # the autopilot's, as last heard
        self.outage: str | None = None
        self.sent = 0
        try:
            from pymavlink.dialects.v20 import ardupilotmega
        except Exception as error:  # the node stays to say so, or it would be restarted for ever
            self._mavlink: Any = None
            advice = missing_library("autopilot.port", "ardusub", ImportError(error))
            self.outage = f"nothing is sent, as {advice}"
        else:
            self._dialect = ardupilotmega
            self._mavlink = ardupilotmega.MAVLink(self, self._system, round(settings.component_id))
            self._mavlink.robust_parsing = True

    def send(self, odometry: dict[str, Any] | None, origin_deg: tuple[float, float] | None) -> None:
        """`origin_deg` is ours, which an autopilot with none is given."""
        now_s = self._clock_s()
        beat = now_s - self._beat_s >= _BEAT_S
        if not self._mavlink or not (beat or self._link):
            return
        self._beat_s = now_s if beat else self._beat_s
        try:
            self._link = self._link or open_sending_link(self._port, round(self._settings.baud))
            if odometry:
                self._mavlink.odometry_send(**odometry)
                self.sent += 1
            if beat:
                self._beat(self.origin_deg or origin_deg)
            self._listen(self._link)
            self.outage = None
        except OSError as error:
            self.outage = f"waiting for {self._settings.port}: {error}"
            self.close()

    def problem(self) -> str | None:
        if self.outage:
            return self.outage
        if not self._is_heard:
            return (
                "no heartbeat comes from the autopilot, so it may not get the odometry: check "
                "autopilot.port and autopilot.system_id"
            )
        if self._unanswered > _ASKINGS:
            return (
                "the autopilot has no origin, and cannot use the odometry: set one from the "
                "ground station, or give our track a fix with autopilot.set_origin true and "
                "autopilot.frame map"
            )
        return None

    def write(self, data: bytes) -> None:
        """For pymavlink."""
        if self._link:
            self._link.send(data)

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    @property
    def _is_heard(self) -> bool:
        return self._clock_s() - self._heard_s < _SILENT_S

    def _beat(self, origin_deg: tuple[float, float] | None) -> None:
        """The origin is asked for each time, as a reboot loses it. ArduPilot keeps its first."""
        d, mavlink = self._dialect, self._mavlink
        mavlink.heartbeat_send(
            d.MAV_TYPE_ONBOARD_CONTROLLER, d.MAV_AUTOPILOT_INVALID, 0, 0, d.MAV_STATE_ACTIVE
        )
        if not self._is_heard:
            return
        if self._unanswered >= _ASKINGS and origin_deg and self._settings.set_origin:
            lat, lon = (round(1e7 * angle_deg) for angle_deg in origin_deg)
            mavlink.set_gps_global_origin_send(self._system, lat, lon, 0)
        request = d.MAV_CMD_REQUEST_MESSAGE, 0, d.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN, *[0] * 6
        mavlink.command_long_send(self._system, _AUTOPILOT_COMPONENT, *request)
        self._unanswered += 1

    def _listen(self, link: Link) -> None:
        for _ in range(_MOST_READS):
            if not (data := link.read(0.0)):
                return
            for message in self._mavlink.parse_buffer(data) or ():
                sender = message.get_srcSystem(), message.get_srcComponent()
                if sender != (self._system, _AUTOPILOT_COMPONENT):
                    continue
                if message.get_type() == "HEARTBEAT":
                    self._heard_s = self._clock_s()
                elif message.get_type() == "GPS_GLOBAL_ORIGIN":
                    self.origin_deg = message.latitude / 1e7, message.longitude / 1e7
                    self._unanswered = 0
