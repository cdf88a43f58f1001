"""What Teledyne RDI's formats share: their frames, and the start-up commands."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from auv_nav.core.settings import choice
from auv_nav.drivers import readings
from auv_nav.drivers.parser import BREAK, NAN, NO_VECTOR, Command, Parser, Reading, Vector, require
from auv_nav.drivers.settings import Settings
from auv_nav.earth.frames import body_from_level, turned

BAD = -32768
BEAM, INSTRUMENT, SHIP, EARTH = range(4)
_WATER_PINGS = ("never", "always", "without_lock")  # BK0 to BK2
_PROMPT = b">"
_SOFTWARE_BREAK = b"==="  # a network carries no serial break


@dataclass(frozen=True)
class RdiSettings(Settings):
    water_track: str = choice("never", _WATER_PINGS, "When start-up has the DVL ping the water.")


@dataclass(frozen=True)
class TwoMakersSettings(RdiSettings):
    maker: str | None = choice(
        None, ("rdi", "waterlinked"), "The two differ in their axes. Unset: rdi."
    )


class Axes(NamedTuple):
    """What a record's four velocities are."""

    frame: int
    levelled: bool  # the DVL has taken its roll and pitch out
    angles_deg: Vector  # roll, pitch and heading; NaN where the format lacks them
    beam_angle_deg: float = NAN
    convex: bool = True


class Rdi(Parser):
    settings_type = RdiSettings
    feeds = ("dvl",)
    command_end = b"\r"
    refusal = b"ERR"  # and then the prompt, as after a good command
    other_bauds = (115200,)  # a Pathfinder's, and Water Linked's
    output = "PD0"

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._water_linked = getattr(settings, "maker", None) == "waterlinked"
        self._has_compass = False

    def startup(self) -> Iterator[Command]:
        """The instrument frame, which needs no attitude, with three-beam solutions allowed."""
        if self._water_linked:
            yield from super().startup()
            return
        yield Command(_SOFTWARE_BREAK if self.on_network else BREAK, _PROMPT, 5.0)
        water = f"BK{_WATER_PINGS.index(self.settings.water_track)}"
        usual = ("CR1", self.output, "BP1", water, "EX01010", "TE00:00:00.00", "TP00:00.00")
        for command in (*usual, *(self.settings.commands or ())):
            yield self._command(command, _PROMPT, 2.0)
        yield self._command("CS")

    def _attitude(self, angles_deg: Sequence[float], time_s: float) -> list[Reading]:
        """A DVL sends zero for an angle that it has no sensor for."""
        roll_deg, pitch_deg, heading_deg = angles_deg
        self._has_compass |= heading_deg != 0
        if not self._has_compass and "attitude" in self.sections_fed:
            self.warn(
                "its heading is always zero, as with no compass, and is left out: another sensor "
                "must give north"
            )
        if not any(angles_deg):
            return []
        heading_deg = heading_deg if self._has_compass else NAN
        return [readings.attitude(roll_deg, pitch_deg, heading_deg, device_s=time_s)]

    def _velocity_m_s(self, mm_s: Sequence[int], axes: Axes, sign: int) -> Vector:
        """In the DVL's own forward-right-down axes, or in the ship's."""
        values = [NAN if value == BAD else sign * value / 1000 for value in mm_s]
        if axes.frame == BEAM:
            values = self._from_beams(values, axes)
        if math.isnan(sum(values[:3])):  # with only the error value bad, three beams solved it
            return NO_VECTOR
        velocity = values[1], values[0], -values[2]
        if axes.frame == EARTH or (axes.frame == SHIP and axes.levelled):
            roll_rad, pitch_rad, heading_rad = map(math.radians, axes.angles_deg)
            if math.isnan(roll_rad):
                self.warn(
                    "its velocities are turned by an attitude that it does not send, and are left "
                    "out: set EX01010, or for a Water Linked DVL the driver's maker"
                )
                return NO_VECTOR
            if axes.frame == EARTH:
                velocity = (*turned(-heading_rad, *velocity[:2]), velocity[2])
            if axes.levelled:
                velocity = body_from_level(roll_rad, pitch_rad, velocity)
        return velocity

    def _from_beams(self, beams: list[float], axes: Axes) -> list[float]:
        if not 0 < axes.beam_angle_deg < 90:
            self.warn(
                "it sends beam velocities but no beam angle, so they are left out: set EX01010"
            )
            return list(NO_VECTOR)
        signs, lost = (1, 1, -1, -1), [i for i, beam in enumerate(beams) if math.isnan(beam)]
        if len(lost) == 1:  # the beam that makes the error velocity zero
            others = sum(signs[i] * beam for i, beam in enumerate(beams) if i not in lost)
            beams[lost[0]] = -signs[lost[0]] * others
        angle_rad = math.radians(axes.beam_angle_deg)
        across = (1 if axes.convex else -1) / (2 * math.sin(angle_rad))
        up = sum(beams) / (4 * math.cos(angle_rad))
        return [across * (beams[0] - beams[1]), across * (beams[3] - beams[2]), up]


def require_sum(frame: bytes) -> None:
    require(sum(frame[:-2]) & 0xFFFF == struct.unpack("<H", frame[-2:])[0])
