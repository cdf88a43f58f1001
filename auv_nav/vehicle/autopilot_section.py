"""The section of the vehicle file that sends the estimate to an autopilot."""

from dataclasses import dataclass

from auv_nav.core.settings import choice, flag, number, text


@dataclass(frozen=True)
class Autopilot:
    """Sending the position to an ArduSub autopilot over MAVLink."""

    port: str | None = text(
        None,
        (
            "Where to send it: udp://HOST:PORT, tcp://HOST:PORT or a serial device. Unset: nothing "
            "is sent."
        ),
    )
    baud: float = number(
        115200,
        19200,
        4e6,
        "The speed of a serial port, which has 8 data bits, no parity and 1 stop bit.",
    )
    rate_hz: float = number(10.0, 4, 40, "How many positions are sent each second.")
    frame: str = choice(
        "map",
        ("map", "odom"),
        (
            "Which position is sent. That in map jumps when a fix comes, and that in odom is "
            "smooth but drifts."
        ),
    )
    set_origin: bool = flag(
        True, "Whether an autopilot that has no origin is given that of the map."
    )
    system_id: float = number(1, 1, 254, "The vehicle's MAVLink system number.")
    component_id: float = number(
        197,
        2,
        255,
        (
            "The MAVLink component number that the messages come from; 197 means visual-inertial "
            "odometry."
        ),
    )
