"""A driver's side of a port, against stand-ins for the instruments."""

import socket
import termios
import time
from contextlib import ExitStack, closing
from threading import Event, Thread

import pandas as pd
import pytest
from support import wire
from support.commands import auv_nav
from support.devices import Server, Terminal, free_udp_port
from support.parsing import parser_for
from support.wire import sentence

from auv_nav.configuration import build_vehicle
from auv_nav.errors import InputError
from auv_nav.links.ports import port_of
from auv_nav.links.session import Session


def until(condition):
    """The limit only ends a test that hangs."""
    end_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end_s, "timed out"
        time.sleep(0.01)


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def terminal(held, tmp_path):
    return held.enter_context(closing(Terminal(tmp_path / "ttyUSB0")))


@pytest.fixture
def start(held):
    """Gives the session, with its samples gathering in `rows`."""

    def start(sections=None, **settings):
        vehicle, rows, stop = build_vehicle({"driver": settings, **(sections or {})}), [], Event()

        def deliver(batch):
            rows.extend(row for block in batch.values() for row in block)

        session = Session(vehicle, vehicle.drivers[0], deliver)
        session.rows, thread = rows, Thread(target=session.run, args=(stop,))
        thread.start()
        held.callback(thread.join)
        held.callback(stop.set)
        return session

    return start


def connected(session, times=1):
    until(lambda: session.counts["connections"] >= times and not session.outage)


def test_a_serial_device_is_waited_for_and_found_again_after_an_unplug(start, terminal):
    session = start(protocol="tcm2", port=terminal.port)
    for times in (1, 2):
        until(lambda: "No such file" in (session.outage or ""))
        terminal.plug_in()
        until(lambda: terminal.heard().endswith(b"sn=m\rgo\r"))
        terminal.write(sentence(f"C{times}.0P0.0R0.0") + b"$C9")
        until(lambda: len(session.rows) == times)  # noqa: B023
        assert session.rows[-1]["time_s"] == pytest.approx(time.time(), abs=30)
        terminal.close()
    assert [round(row["heading_rad"] * 57.3) for row in session.rows] == [1, 2]


def test_start_up_waits_for_each_prompt_and_is_repeated_after_a_silence(start, terminal):
    terminal.plug_in()
    session = start(protocol="pd0", port=terminal.port, timeout_s=0.5)
    connected(session)
    time.sleep(0.8)
    assert terminal.heard() == b""  # only the break so far
    commands = [command.data for command in parser_for("pd0").startup()]
    for count in range(2, len(commands) + 1):
        terminal.write(b"\r\n>")
        until(lambda: terminal.heard() == b"".join(commands[:count]))  # noqa: B023
    assert not session.parser.problems
    connected(session, 2)


def test_over_tcp_the_break_is_text_and_a_refused_command_is_named(start, held):
    server = held.enter_context(closing(Server())).plug_in()
    session = start(protocol="pd0", port=server.port)
    until(lambda: server.heard().startswith(b"==="))
    server.write(b"\r\n>")
    until(lambda: b"CR1\r" in server.heard())
    server.write(b"CR1 ERR: Bad command parameters!\r\n>")
    until(lambda: b"PD0\r" in server.heard())
    problems = session.parser.problems
    assert [problems[text] for text in problems if "refused the start-up command CR1" in text] == [
        1
    ]


def test_an_rdi_dvl_with_no_baud_stated_is_found_at_a_pathfinders(start, terminal, tmp_path):
    terminal.plug_in()
    settings = {"send_startup": False, "timeout_s": 0.5, "record": str(tmp_path / "raw")}
    session = start(protocol="pd0", port=terminal.port, **settings)

    def is_heard():
        if terminal.speed() == termios.B115200:
            terminal.write(wire.pd0(bottom_mm_s=(1, 2, 3, 0)))
        return session.rows

    until(is_heard)
    assert any("so 115200 baud is tried: set baud" in text for text in session.parser.problems)
    assert session.recording_problem is None


def test_start_up_can_be_turned_off(start, terminal):
    terminal.plug_in()
    session = start(protocol="mip", port=terminal.port, send_startup=False)
    connected(session)
    terminal.write(wire.mip({5: (1, 2, 3)}))
    until(lambda: session.rows)
    assert terminal.heard() == b""


def test_a_port_is_not_shared_between_two_drivers(start, terminal):
    terminal.plug_in()
    connected(start(protocol="nmea", port=terminal.port))
    second = start(protocol="nmea", port=terminal.port)
    until(lambda: "lock" in (second.outage or ""))


def test_tcp_is_retried_when_refused_closed_or_silent(start, held):
    server = held.enter_context(closing(Server()))
    session = start(
        {"dvl_aft": {}}, protocol="waterlinked", port=server.port, feeds=["dvl_aft"], timeout_s=2
    )
    until(lambda: "refused" in session.outage)
    server.plug_in()
    for times in (1, 2):
        server.hang_up()
        until(server.is_connected)
        server.write(wire.a50(vx=times))
        until(lambda: len(session.rows) == times)  # noqa: B023
    assert [(row["sensor"], row["ground_frd_m_s"][0]) for row in session.rows] == [(4, 1), (4, 2)]
    connected(session, 3)


def test_udp_listens_on_loopback_unless_told_otherwise(start):
    number = free_udp_port()
    session = start(protocol="line", columns=["depth_cm"], port=f"udp://:{number}")
    connected(session)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(b"250\r\n", ("127.0.0.1", number))
    until(lambda: session.rows)
    assert session.rows[0]["depth_m"] == 2.5
    for scheme in ("tcp", "udp"):
        (driver,) = build_vehicle(
            {"driver": {"protocol": "nmea", "port": f"{scheme}://:9"}}
        ).drivers
        assert port_of(driver).place == "127.0.0.1"


def test_a_file_is_played_at_its_own_pace_and_then_ends(start, tmp_path):
    (tmp_path / "gps.txt").write_bytes(b"".join(wire.gga(step / 4) for step in range(6)))
    session = start(protocol="nmea", port=f"file://{tmp_path}/gps.txt")
    until(lambda: "has ended" in (session.outage or ""))
    assert len(session.rows) == 6
    assert session.rows[-1]["time_s"] - session.rows[0]["time_s"] > 0.7  # at once would be 0


@pytest.mark.parametrize(
    "port", [None, "ttyUSB0", "tcp://localhost", "udp://:99999", "http://localhost:80"]
)
def test_a_port_that_is_none_is_named(port):
    (driver,) = build_vehicle({"driver_gps": {"protocol": "nmea", "port": port}}).drivers
    with pytest.raises(InputError, match=r"driver_gps\.port must be a serial device"):
        port_of(driver)


def test_a_true_heading_is_kept_from_a_magnetic_sensor(start, terminal):
    """Case 13."""
    terminal.plug_in()
    session = start(protocol="nmea", port=terminal.port, feeds=["attitude"])
    connected(session)
    terminal.write(wire.gga(0) + sentence("HEHDT,10.0,T") + sentence("HCHDM,25.0,M"))
    until(lambda: session.rows)
    assert [round(row["heading_rad"] * 57.3) for row in session.rows] == [25]
    assert session.router.unfed == {"fix": 1}
    assert "its geographic headings are left out" in next(iter(session.parser.problems))


def test_a_recording_holds_the_bytes_and_decodes_to_the_live_stamps(start, terminal, tmp_path):
    session = start(
        protocol="pd4", port=terminal.port, record=str(tmp_path / "raw"), send_startup=False
    )
    sent = b""
    for times in (1, 2):
        terminal.plug_in()
        connected(session, times)
        for step in range(5):
            frame = b"noise" + wire.pd4((0, step, 0, 0), clock=(0, 0, 0, 5 * step))
            terminal.write(frame)
            sent += frame
            time.sleep(0.05)
        until(lambda: len(session.rows) == 5 * times)  # noqa: B023
        terminal.close()
        until(lambda: session.outage)
    (raw,) = (tmp_path / "raw").glob("driver-*.raw")
    assert raw.read_bytes() == sent
    auv_nav("decode", "pd4", raw, "-o", tmp_path / "log")
    decoded = pd.read_csv(tmp_path / "log" / "dvl.csv")
    assert decoded.time_s.tolist() == pytest.approx(
        [row["time_s"] for row in session.rows], abs=1e-4
    )


def test_a_recording_that_fails_does_not_stop_the_samples(start, terminal, tmp_path):
    (tmp_path / "full").touch()
    terminal.plug_in()
    session = start(protocol="nmea", port=terminal.port, record=str(tmp_path / "full"))
    connected(session)
    terminal.write(wire.gga(0))
    until(lambda: session.rows)
    assert "the recording has stopped" in session.recording_problem
