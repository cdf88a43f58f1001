"""`auv-nav decode`."""

import gzip
import shlex

import pandas as pd
import pytest
from support import wire
from support.commands import auv_nav, replayed
from support.shared import shared
from support.wire import sentence

START_S = 1_790_000_000
GPS = sentence("GPZDA,141320,21,09,2026,,") + b"".join(wire.gga(START_S + s) for s in range(3))
PINGS = b"".join(wire.pd0(START_S + s, (0, -1000, 0, 0), angles_deg=(0, 0, 90)) for s in range(60))


@pytest.fixture
def decode(tmp_path):
    def decode(protocol, data, *options, status=0):
        (tmp_path / "capture").write_bytes(data)
        return auv_nav(
            "decode",
            protocol,
            tmp_path / "capture",
            "-o",
            tmp_path / "log",
            *options,
            status=status,
        )

    return decode


@pytest.fixture
def table(tmp_path):
    return lambda name: pd.read_csv(tmp_path / "log" / f"{name}.csv")


def test_captures_add_up_to_a_mission_and_none_is_written_over(decode, tmp_path):
    assert "Read 60 records; skipped 0 of other types, 1 damaged" in decode(
        "pd0", PINGS[:100] + PINGS
    )
    decode("NMEA", GPS)
    before = (tmp_path / "log" / "dvl.csv").read_bytes()
    assert "dvl.csv exists" in decode("waterlinked", wire.a50(), status=1)
    assert (tmp_path / "log" / "dvl.csv").read_bytes() == before
    track, _ = replayed(tmp_path / "log", tmp_path / "out")
    assert track.east_m.iloc[-1] == pytest.approx(59, abs=2)


def test_a_clock_that_is_set_back_does_not_shuffle_the_pings(decode, table, tmp_path):
    """Case 46, in a capture."""
    pings = (
        wire.pd0(START_S + s - 20 * (s >= 60), (0, -1000 - s, 0, 0), angles_deg=(0, 0, 10 + 2 * s))
        for s in range(120)
    )
    assert "the clock stepped back by 20 s" in decode("pd0", b"".join(pings))
    assert table("attitude").heading_deg.tolist() == pytest.approx(range(10, 250, 2))
    assert table("attitude").time_s.diff()[1:].tolist() == pytest.approx([1] * 119)
    assert "the clock stepped back by 20 s" in auv_nav("inspect", tmp_path / "log")


def test_the_protocol_is_named_where_another_was_given(decode):
    assert "It looks to be pd0" in decode("nmea", PINGS, status=1)


def test_what_is_new_in_a_capture_can_be_added_as_advised(decode, tmp_path):
    decode("pd0", PINGS, "--set", "feeds=[dvl]")
    advice = decode("pd0", PINGS, status=1).split("`")[1]
    decode("pd0", PINGS, *shlex.split(advice))
    assert (tmp_path / "log" / "attitude.csv").exists()


@pytest.mark.parametrize(
    "data",
    [
        GPS,
        gzip.compress(GPS),
        GPS.decode().encode("utf-16"),
        GPS.replace(b"\r\n", b"\n").rstrip(),
        b"PuTTY log\r\n" + GPS,
        wire.gga(START_S) + GPS,
        b"".join(b"[2026-09-21T16:13:2%d+02:00] %s" % (s, wire.gga(s)) for s in range(3)),
    ],
    ids=["plain", "gzip", "utf-16", "no last line end", "title", "date later", "logger's times"],
)
def test_every_way_of_saving_gives_the_same_fixes(decode, table, data):
    decode("nmea", data)
    assert table("fix")[["time_s", "lat_deg"]].to_numpy().tolist() == [
        [START_S + s, 45.5] for s in range(3)
    ]


def test_times_that_a_capture_lacks_are_asked_for_and_can_be_given(decode, table, tmp_path):
    said = decode("tcm2", sentence("C1.0") * 3)
    assert "--set rate_hz" in said
    assert "--start" in said
    options = ["--set", "columns=[depth_m]", "--set", "rate_hz=4", "--start", "2026-09-21T14:13:20"]
    assert "Warning" not in decode("line", b"1\n2\n3\n", *options)
    assert table("depth").time_s.tolist() == [START_S, START_S + 0.25, START_S + 0.5]


def test_a_vehicle_file_gives_the_settings_and_the_sections(decode, table, tmp_path):
    file = tmp_path / "boat.yaml"
    file.write_text(
        "depth_aft: {}\n"
        "driver_a: {protocol: line, columns: [depth_cm]}\n"
        "driver_b: {protocol: line, columns: [depth_ft], feeds: [depth_aft]}\n"
    )
    assert "name one of driver_a, driver_b" in decode("line", b"10\n", "--vehicle", file, status=1)
    decode("line", b"10\n", "--vehicle", file, "--driver", "driver_b")
    assert table("depth_aft").depth_m.tolist() == [3.048]
    assert (tmp_path / "log" / "vehicle.yaml").read_text() == file.read_text()
    said = decode("nmea", GPS + sentence("HEHDT,4.0,T"), "--vehicle", file)
    assert "the data call for attitude.north: geographic" in said


@pytest.mark.parametrize(
    ("protocol", "data", "options", "message"),
    [
        ("pd0", b"", [], "holds no samples in the protocol pd0 (it is empty)"),
        ("pd0", GPS, [], "skipped bytes"),
        ("novatel", wire.novatel(325), [], "set variant"),
        ("nmea", GPS, ["--set", "rate"], "--set needs KEY=VALUE"),
        ("nmea", GPS, ["--set", "rate=3"], "the nearest valid one is 'driver.rate_hz'"),
        ("line", b"1\n", ["--set", "columns=[a, b"], "is not a list"),
    ],
    ids=range(6),
)
def test_a_mistake_gets_a_message_and_no_folder(decode, tmp_path, protocol, data, options, message):
    assert message in decode(protocol, data, *options, status=1)
    assert not (tmp_path / "log").exists()


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("# format_version: 2\n", "line 1: format_version 2 is newer"),
        ("end_byte,arrival_s\n50,1.0\n20,2.0\n", "capture.times, line 3"),
    ],
)
def test_a_recordings_times_are_checked(decode, tmp_path, times, message):
    (tmp_path / "capture.times").write_text(times)
    assert message in decode("nmea", GPS, status=1)


def test_bytes_beyond_a_recordings_times_are_not_dropped_in_silence(decode, tmp_path):
    (tmp_path / "capture.times").write_text(
        f"end_byte,arrival_s\n{len(GPS) - 20},{START_S}\n{len(GPS)},17"
    )
    assert "its last 20 bytes have no time of arrival" in decode("nmea", GPS)


@pytest.mark.parametrize(
    ("capture", "protocol"),
    [
        ("raw/remus", "pd0"),
        ("instruments/rdi_pd0/riverpro_beam.pd0", "pd0"),  # which has NMEA sentences inside
        ("raw/boat/winriver02.PD0", "pd0"),
        ("instruments/gnss_nmea/hemi.log", "nmea"),
        ("instruments/microstrain_mip/mip_data.bin", "mip"),
        ("instruments/nortek/nucleus1000.bin", "nucleus"),
        ("instruments/tnt_revolution/tnt-revolution.log", "revolution"),
    ],
)
def test_raw_records_given_as_a_log_get_the_command_that_decodes_them(capture, protocol, tmp_path):
    for command in (["inspect"], ["replay", "-o", tmp_path / "out"]):
        said = auv_nav(*command, shared(f"data/{capture}"), status=1)
        assert f"`auv-nav decode {protocol} " in said
