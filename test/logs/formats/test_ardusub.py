import gzip
import struct
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support.commands import auv_nav, replayed
from support.shared import shared
from support.vehicle_logs import (
    START_S,
    TURN_RAD_S,
    error_m,
    noted,
    place_deg,
    pose,
    read_spoilt,
    samples,
    velocity_m_s,
)

from auv_nav.core.samples import FixKind
from auv_nav.errors import InputError
from auv_nav.logs.detect import format_of, read_log

DFReader = pytest.importorskip("pymavlink.DFReader")
v1 = pytest.importorskip("pymavlink.dialects.v10.ardupilotmega")
v2 = pytest.importorskip("pymavlink.dialects.v20.ardupilotmega")

SURFACE_PA, PA_PER_M = 100_500, 9800 * 1.024
AUTOPILOT, COMPANION, TOPSIDE = (1, 1), (1, 220), (255, 0)


class Tlog:
    """Written by pymavlink."""

    def __init__(self, dialect=v2, signed=False):
        self.dialect, self.link, self.data = dialect, dialect.MAVLink(None), b""
        if signed:
            self.link.signing.secret_key, self.link.signing.sign_outgoing = bytes(32), True

    def send(self, time_s, name, sender=AUTOPILOT, **fields):
        kind = getattr(self.dialect, f"MAVLink_{name}_message")
        sizes = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
        blanks = {key: [0] * size if size else 0 for key, size in sizes.items()}
        self.link.srcSystem, self.link.srcComponent = sender
        frame = kind(**{**blanks, **fields}).pack(self.link)
        self.data += struct.pack(">Q", round(time_s * 1e6)) + frame

    def dive(self, span_s=(0, 40), booted_s=-100, dvl="delta", gps="own", late=lambda t: 0, **set_):
        self.send(START_S + span_s[0], "heartbeat", type=12, autopilot=3)
        for name, value in set_.items():
            self.send(START_S + span_s[0], "param_value", param_id=name.encode(), param_value=value)
        for tick in range(span_s[0] * 10, span_s[1] * 10):
            t = tick / 10
            self._tick(t, START_S + t + late(t), round((t - booted_s) * 1e3), dvl, gps)
        return self

    def _tick(self, t, now_s, boot_ms, dvl, gps):
        _, _, depth_m, heading = pose(t)
        lat, lon = (round(angle * 1e7) for angle in place_deg(t))
        own = {"time_boot_ms": boot_ms}
        self.send(now_s, "attitude", yaw=heading, **own)
        self.send(now_s, "scaled_pressure", press_abs=990 + t / 10, **own)
        water_hPa = (SURFACE_PA + depth_m * PA_PER_M) / 100
        self.send(now_s, "scaled_pressure2", press_abs=water_hPa, **own)
        height_mm = round(-depth_m * 1e3)
        self.send(
            now_s, "global_position_int", lat=lat + 900, lon=lon, relative_alt=height_mm, **own
        )
        u, v, w = velocity_m_s(t)
        if dvl == "delta":
            step = {"time_delta_usec": 100_000, "position_delta": [u / 10, v / 10, w / 10]}
            self.send(now_s, "vision_position_delta", TOPSIDE, confidence=90, **step)
        elif dvl:
            ne = (u + 1j * v) * (np.exp(1j * heading) if dvl == "earth" else 1)
            self.send(now_s, "vision_speed_estimate", TOPSIDE, x=ne.real, y=ne.imag, z=w)
        fix = {"lat": lat, "lon": lon, "fix_type": 3}
        if boot_ms % 500 == 0 and gps:
            if gps != "own":
                self.send(now_s, "gps_input", COMPANION, ignore_flags=gps, horiz_accuracy=3, **fix)
            if gps != "own" or depth_m < 0.2:
                self.send(now_s, "gps_raw_int", time_usec=boot_ms * 1000, eph=90, **fix)

    def saved(self, folder, name="dive.tlog"):
        (folder / name).write_bytes(self.data)
        return folder / name


class Bin:
    """Its messages have the columns that they are first given."""

    def __init__(self):
        self.types, self.data = {}, b""
        self._define(128, "FMT", "BBnNZ", ["Type", "Length", "Name", "Format", "Columns"])

    def _define(self, number, name, letters, titles):
        size = 3 + struct.calcsize(self._codes(letters))
        texts = name.encode(), letters.encode(), ",".join(titles).encode()
        self.data += b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, size, *texts)
        self.types[name] = number

    @staticmethod
    def _codes(letters):
        return "<" + "".join(DFReader.FORMAT_TO_STRUCT[letter][0] for letter in letters)

    def write(self, boot_s, name, letters, **fields):
        letters, fields = "Q" + letters, {"TimeUS": round(boot_s * 1e6), **fields}
        if name not in self.types:
            self._define(len(self.types), name, letters, fields)
        scales = (DFReader.FORMAT_TO_STRUCT[letter][1] for letter in letters)
        values = (round(v / s) if s else v for v, s in zip(fields.values(), scales, strict=True))
        self.data += b"\xa3\x95" + struct.pack(
            f"<B{self._codes(letters)[1:]}", self.types[name], *values
        )

    def instance(self, boot_s, names, i, old, letters, **fields):
        """Before 4.1, each had a name of its own."""
        if old:
            self.write(boot_s, names[i], letters, **fields)
        else:
            self.write(boot_s, names[0], "B" + letters, I=i, **fields)

    def dive(self, span_s=(0, 40), old=False, gps=True, attitude=True, water=1, **set_):
        for name, value in set_.items():
            self.write(100 + span_s[0], "PARM", "Nf", Name=name.encode(), Value=value)
        for tick in range(span_s[0] * 20, span_s[1] * 20):
            t = tick / 20
            self._inertial(t, old, attitude)
            if tick % 2 == 0:
                self._aiding(t, old, water)
            if tick % 20 == 0 and gps:
                week, seconds = divmod(START_S + t - 315964800 + 18, 604800)
                lat, lon = place_deg(t)
                fix = {"Status": 3 if t < 12 else 1, "GMS": round(seconds * 1e3), "GWk": int(week)}
                self.instance(100 + t, ["GPS"], 0, old, "BIHcLL", **fix, HDop=0.9, Lat=lat, Lng=lon)
                self.instance(100 + t, ["GPA"], 0, old, "C", HAcc=0.6)
                self.write(100 + t, "POS", "LLf", Lat=lat, Lng=lon, RelOriginAlt=-pose(t)[2])
        return self

    def _inertial(self, t, old, attitude):
        heading = pose(t)[3]
        rates = {"GyrX": 0, "GyrY": 0, "GyrZ": TURN_RAD_S}
        forces = {"AccX": 0, "AccY": TURN_RAD_S, "AccZ": -9.81}
        field = {"MagX": round(200 * np.cos(heading)), "MagY": round(-200 * np.sin(heading))}
        for i in (0, 1):
            self.instance(100 + t, ["IMU", "IMU2"], i, old, "ffffff", **rates, **forces)
            well = int(i == 0 or t < 5)
            self.instance(100 + t, ["MAG", "MAG2"], i, old, "hhhB", **field, MagZ=480, Health=well)
        if attitude:
            self.write(100 + t, "ATT", "ccC", Roll=0, Pitch=0, Yaw=np.degrees(heading) % 360)

    def _aiding(self, t, old, water):
        depth_m, (u, v, w) = pose(t)[2], velocity_m_s(t)
        readings = [(-t / 12, 99_000 + t), (-depth_m, SURFACE_PA + depth_m * PA_PER_M)]
        for i in (0, 1):
            height_m, pressure_Pa = readings[i == water]
            self.instance(100 + t, ["BARO", "BAR2"], i, old, "ff", Alt=height_m, Press=pressure_Pa)
        step = {"dt": 0.1, "PosDX": u / 10, "PosDY": v / 10, "PosDZ": w / 10}
        self.write(100 + t, "VISO", "fffff", **step, conf=0 if t == 3 else 99)
        if old:
            self.write(100 + t, "RFND", "CB", Dist1=7.5, Orient1=25)
        else:
            for i, (range_m, facing) in enumerate([(7.5, 25), (1.0, 0)]):
                self.write(100 + t, "RFND", "BfBB", Instance=i, Dist=range_m, Stat=4, Orient=facing)

    def saved(self, folder, name="00000001.BIN"):
        (folder / name).write_bytes(self.data)
        return folder / name


def test_the_recorded_tlog_has_the_values_that_pymavlink_reads():
    log = read_log(shared("data/raw/ardusub/small.tlog"))
    attitude, imu, pressure = (samples(log, name) for name in ("attitude", "imu", "pressure"))
    assert (len(attitude), len(imu), len(pressure)) == (5245, 528, 635)
    assert attitude[2622]["time_s"] == approx(1683220673.376, abs=0.03)
    angles_rad = attitude[["roll_rad", "pitch_rad", "heading_rad"]][2622].tolist()
    assert angles_rad == approx((-0.02238386124, 0.02313741483, -2.382264137))
    assert imu[264]["time_s"] == approx(1683220672.777, abs=0.03)
    assert imu[264]["accel_frd_m_s2"][::2] == approx(np.array([0.042, -0.977]) * 9.80665)
    assert imu[264]["gyro_frd_rad_s"][2] == approx(-0.001)
    assert samples(log, "mag")[264]["field_frd_T"][0] == approx(-15.5e-6)
    assert pressure[317]["pressure_Pa"] == approx(101669.9951)
    fixes = log.streams["fix"]
    fix = fixes[np.abs(fixes["time_s"] - 1683220672.528).argmin()]
    assert fix["time_s"] == approx(1683220672.528, abs=0.03)
    assert np.degrees([fix["lat_rad"], fix["lon_rad"]]) == approx([48.3861418, -124.6305732], 1e-12)
    assert (fix["hdop"], fix["kind"]) == (approx(1.99), FixKind.USBL)
    assert {s.name for s in log.vehicle.sensors if s.name[-1].isdigit()} == {"mag_2"}


def test_the_recorded_bin_has_the_values_that_pymavlink_reads():
    log = read_log(shared("data/raw/ardusub/00000029_filtered.BIN"))
    counts = {"attitude": 1999, "pressure": 1999, "imu": 4999, "mag_2": 1999, "dvl": 1588}
    assert {name: len(samples(log, name)) for name in counts} == counts
    attitude, pressure, imu, mag, dvl = (samples(log, name)[n // 2] for name, n in counts.items())
    for row in (attitude, pressure, imu, mag):
        assert row["time_s"] == approx(699.990, abs=1e-3)
    angles_deg = np.degrees(attitude[["roll_rad", "pitch_rad", "heading_rad"]].tolist())
    assert angles_deg == approx([1.480850697, -0.2864272296, 306.5977173])
    assert pressure["pressure_Pa"] == 231910
    assert (imu["gyro_frd_rad_s"][2], imu["accel_frd_m_s2"][2]) == approx(
        (-0.010125376, -9.8179674)
    )
    assert mag["field_frd_T"][::2] == approx([-1.3e-6, 19.3e-6])
    assert dvl["time_s"] == approx(692.725, abs=1e-3)
    step_m = [0.02398290671, -0.003487089882, -0.002603774192]
    assert dvl["ground_frd_m_s"] * 0.109360002 == approx(step_m)
    assert log.streams["dvl"]["altitude_m"][log.streams["dvl"]["time_s"] > 699.9][0] == approx(
        2.08, abs=0.02
    )
    assert "fix" not in log.streams


def test_the_recorded_bin_is_navigated_like_its_autopilot(tmp_path):
    path = shared("data/raw/ardusub/00000029_filtered.BIN")
    track, _ = replayed(path, tmp_path, "--no-smooth")
    own = read_log(path).onboard
    own_m = (own["lat_rad"] + 1j * own["lon_rad"]) * 6.36e6
    assert abs(own_m[-1] - own_m[0]) > 7
    assert abs(track.north_m.iloc[-1] + 1j * track.east_m.iloc[-1] - own_m[-1] + own_m[0]) < 2.5
    assert np.interp(track.time_s, own["time_s"], own["depth_m"]) == approx(track.depth_m, abs=0.15)


@pytest.mark.parametrize("dvl", ["delta", "body", "earth"])
def test_a_tlog_is_navigated_with_each_kind_of_dvl_message(tmp_path, dvl):
    track, _ = replayed(Tlog().dive(dvl=dvl).saved(tmp_path), tmp_path / "o", "--no-smooth")
    assert error_m(track) < 2.5
    assert track.depth_m.iloc[-1] == approx(3.0, abs=0.1)


@pytest.mark.parametrize("writer", [lambda: Tlog(v1), lambda: Tlog(signed=True)])
def test_old_and_signed_frames_read_the_same(tmp_path, writer):
    plain = read_log(Tlog().dive((0, 3), dvl=None).saved(tmp_path))
    other = read_log(writer().dive((0, 3), dvl=None).saved(tmp_path))
    assert {k: v.tobytes() for k, v in other.streams.items()} == {
        k: v.tobytes() for k, v in plain.streams.items()
    }
    assert other.notes == plain.notes


@pytest.mark.parametrize(("flags", "span_s"), [(185, (0, 5)), (56, (0, 60))])
def test_an_underwater_gps_is_acoustic_and_counts_once(tmp_path, flags, span_s):
    log = read_log(Tlog().dive(span_s, gps=flags).saved(tmp_path))
    fixes = log.streams["fix"]
    assert len(fixes) == 2 * span_s[1]
    assert set(fixes[["kind", "sigma_m"]].tolist()) == {(FixKind.USBL, 3)}
    assert np.degrees(fixes["lat_rad"]) == approx(place_deg(fixes["time_s"] - START_S)[0], 1e-8)
    assert np.degrees(log.onboard["lat_rad"][0] - fixes["lat_rad"][0]) == approx(9e-5, 1e-3)


def test_an_underwater_gps_is_known_by_its_echo_alone(tmp_path):
    tlog = Tlog().dive((0, 1), gps=None)
    for n in range(12):
        errors = {"epv": 50 + n, "h_acc": 500 + 10 * n}
        tlog.send(START_S + 1 + n, "gps_raw_int", lat=10**8 + n, fix_type=3, **errors)
    assert set(read_log(tlog.saved(tmp_path)).streams["fix"]["kind"]) == {FixKind.USBL}


def test_a_dvl_that_gives_no_velocity_is_explained(tmp_path):
    tlog = Tlog().dive((0, 1), dvl=None, VISO_TYPE=1)
    assert noted(
        read_log(tlog.saved(tmp_path)), "If the vehicle has one, use the autopilot's own .BIN"
    )
    tlog.send(START_S + 1, "global_vision_position_estimate", TOPSIDE, x=1)
    assert noted(read_log(tlog.saved(tmp_path)), "set its driver to POSITION_DELTA")


def test_a_receiver_that_is_sent_in_stays_a_satellite_one_and_its_old_fix_is_dropped(tmp_path):
    tlog = Tlog().dive((0, 10), gps=56)
    for t in range(10, 70):
        lat, lon = (round(angle * 1e7) for angle in place_deg(9.5))
        tlog.dive((t, t + 1), gps=None)
        tlog.send(START_S + t + 0.95, "gps_input", COMPANION, lat=lat, lon=lon, fix_type=3)
    fixes = read_log(tlog.saved(tmp_path)).streams["fix"]
    assert set(fixes["kind"]) == {FixKind.GPS}
    assert fixes["time_s"][-1] < START_S + 16


def test_the_autopilots_clock_is_followed_through_delays_and_a_step(tmp_path):
    late = lambda t: 0.08 * (round(t * 10) % 3 == 0) - 3600 * (t >= 30)  # noqa: E731
    log = read_log(Tlog().dive(late=late).saved(tmp_path))
    true_s = START_S + np.arange(400) / 10
    assert log.streams["attitude"]["time_s"] == approx(true_s, abs=1e-3, rel=0)
    assert log.streams["dvl"]["time_s"] == approx(true_s, abs=0.09, rel=0)
    assert noted(log, "moved by 3600 s")


@pytest.mark.parametrize("booted_s", [(-100, 20), (-1, 10)])
def test_a_restart_keeps_its_place_in_time(tmp_path, booted_s):
    tlog = Tlog().dive((0, 5), booted_s[0]).dive((30, 35), booted_s[1])
    log = read_log(tlog.saved(tmp_path))
    true_s = START_S + np.r_[0:50, 300:350] / 10
    assert log.streams["attitude"]["time_s"] == approx(true_s, abs=1e-3, rel=0)
    assert noted(log, "restarted")


def test_microseconds_of_old_firmware_wrap(tmp_path):
    tlog = Tlog()
    for t in range(4290, 4300):
        tlog.send(START_S + t + 0.3, "raw_imu", time_usec=t * 10**6 % 2**32, zacc=-1000)
        tlog.send(START_S + t + 0.5, "attitude", time_boot_ms=t * 1000 + 500)
    times_s = samples(read_log(tlog.saved(tmp_path)), "imu")["time_s"]
    assert times_s - START_S == approx(range(4290, 4300), abs=1e-3)


def test_a_boat_in_the_same_tlog_is_left_out(tmp_path):
    tlog = Tlog().dive((0, 2), gps=None)
    tlog.send(START_S, "heartbeat", (2, 1), type=11, autopilot=3)
    for n in range(300):
        tlog.send(START_S + n / 100, "attitude", (2, 1), time_boot_ms=n * 10, roll=1)
        tlog.send(START_S + n / 100, "gps_input", (2, 220), lat=n + 1, fix_type=3)
    log = read_log(tlog.saved(tmp_path))
    assert not log.streams["attitude"]["roll_rad"].any()
    assert "fix" not in log.streams
    assert noted(log, "system 1 was read, and not 2")


def test_parameters_become_settings_under_the_users(tmp_path):
    parameters = {
        "VISO_ORIENT": 10, "VISO_POS_X": -0.2, "GPS_POS1_Z": -0.3, "BARO_SPEC_GRAV": 1.024,
        "BARO2_GND_PRESS": 100_400, "COMPASS_DEC": 0.27,
    }  # fmt: skip
    path = Tlog().dive((0, 2), **parameters).saved(tmp_path)
    (tmp_path / "vehicle.yaml").write_text("dvl: {position_m: [0, 0.1, 0]}")
    vehicle = read_log(path).vehicle
    assert vehicle.sensor("dvl").settings.mounting_deg == (180, 0, 90)
    assert vehicle.sensor("dvl").settings.position_m == (0, 0.1, 0)
    assert vehicle.sensor("fix").settings.position_m == (0, 0, -0.3)
    assert vehicle.sensor("pressure").settings.surface_Pa == 100_400
    assert vehicle.sensor("attitude").settings.north == "geographic"
    assert vehicle.water.density_kg_m3 == 1024


def test_the_hulls_barometer_is_no_depth_gauge(tmp_path):
    tlog = Tlog()
    for t in range(20):
        tlog.send(START_S + t, "attitude", time_boot_ms=t * 1000)
        tlog.send(START_S + t, "scaled_pressure", time_boot_ms=t * 1000, press_abs=1000 + t)
    log = read_log(tlog.saved(tmp_path))
    assert "pressure" not in log.streams
    assert noted(log, "no barometer is in the water")


def test_the_test_writer_of_bins_agrees_with_pymavlink(tmp_path):
    reader = DFReader.DFReader_binary(str(Bin().dive((0, 2)).saved(tmp_path)))
    gps = reader.recv_match(type="GPS")
    assert (gps.Lat, gps.HDop, gps._timestamp) == approx((47.6, 0.9, START_S), rel=1e-11)


@pytest.mark.parametrize(("old", "water"), [(False, 1), (True, 1), (False, 0)])
def test_bins_of_old_and_new_firmware_give_the_same_sensors(tmp_path, old, water):
    log = read_log(Bin().dive((0, 15), old, water=water, VISO_ORIENT=4).saved(tmp_path))
    counts = {"imu": 300, "imu_2": 300, "mag": 300, "mag_2": 100, "dvl": 150, "fix": 12}
    assert {name: len(samples(log, name)) for name in counts} == counts
    assert log.start_s == approx(START_S, abs=1e-3, rel=0)
    assert log.vehicle.sensor("pressure").settings.surface_Pa == approx(SURFACE_PA, abs=2)
    assert log.vehicle.water.density_kg_m3 == approx(1024, abs=1)
    assert log.vehicle.sensor("dvl").settings.mounting_deg == (0, 0, 0)  # it is logged turned
    assert set(log.streams["dvl"]["altitude_m"]) == {7.5}
    assert list(np.flatnonzero(np.isnan(log.streams["dvl"]["ground_frd_m_s"][:, 0]))) == [30]
    assert log.streams["fix"]["sigma_m"] == approx(0.6)
    assert "mag" not in log.streams


def test_a_bin_is_navigated_the_same_after_conversion(tmp_path):
    (tmp_path / "card/APM/LOGS").mkdir(parents=True)
    Bin().dive().saved(tmp_path / "card/APM/LOGS")
    track, _ = replayed(tmp_path / "card", tmp_path / "a", "--no-smooth")
    assert error_m(track) < 1.5
    auv_nav("convert", tmp_path / "card", tmp_path / "folder")
    again, _ = replayed(tmp_path / "folder", tmp_path / "b", "--no-smooth")
    assert again.north_m.iloc[-1] == approx(track.north_m.iloc[-1], abs=0.05)
    assert pd.read_csv(tmp_path / "folder/mag.csv").mag_z_uT[0] == approx(48)


def test_without_an_attitude_the_compasses_in_use_serve(tmp_path):
    log = read_log(Bin().dive((0, 2), attitude=False, COMPASS_USE2=0).saved(tmp_path))
    assert set(log.streams["mag"]["sensor"]) == {log.vehicle.sensor("mag").index}
    assert log.vehicle.fusion.use_imu


def test_bins_with_no_date_follow_each_other_and_a_tlog_yields(tmp_path):
    for number, span_s in enumerate([(0, 2), (5, 7), (1, 3)], 9):
        Bin().dive(span_s, gps=False).saved(tmp_path, f"{number}.BIN")
    Tlog().dive((0, 1)).saved(tmp_path)
    log = read_log(tmp_path)
    starts_s = log.streams["attitude"]["time_s"][::40]
    assert starts_s == approx([100, 105, 107 + 101], abs=0.1)
    assert [doubt[:35] for doubt in log.doubts] == ["11.BIN: the autopilot was restarted"]
    assert noted(log, "dive.tlog was not read")


def test_another_kind_of_bin_is_left_alone(tmp_path):
    (tmp_path / "capture.bin").write_bytes(np.random.default_rng(0).bytes(100_000))
    assert "ArduSub" not in format_of(tmp_path / "capture.bin")[0].name


@pytest.mark.parametrize("writer", [Tlog, Bin])
def test_damage_costs_only_its_place_and_is_told(tmp_path, writer):
    path = writer().dive((0, 10)).saved(tmp_path)
    whole, data = read_log(path).streams["attitude"], path.read_bytes()
    path.write_bytes(data[:9000] + bytes(300) + data[9100:-7])
    log = read_log(path)
    assert len(whole) - 3 <= len(log.streams["attitude"]) <= len(whole)
    assert np.isin(log.streams["attitude"]["heading_rad"], whole["heading_rad"]).all()
    assert noted(log, "damaged bytes were left out, in 1 place;")
    assert noted(log, "cut off")
    packed = tmp_path / f"{path.name}.gz"
    packed.write_bytes(gzip.compress(data)[:-200])
    assert len(read_log(packed).streams["attitude"]) > len(whole) / 2


@pytest.mark.parametrize("writer", [Tlog, Bin])
def test_spoilt_files_give_a_log_or_a_message_and_print_nothing(tmp_path, writer, capfd):
    logs = read_spoilt(writer().dive((8, 13)).saved(tmp_path), range(40))
    assert len(logs) > 25
    with_neighbours = [log for log in logs if sum(map(len, log.streams.values())) > 30]
    assert max(log.end_s - log.start_s for log in with_neighbours) < 5 + 2 * 30
    assert capfd.readouterr() == ("", "")


def test_a_damaged_stamp_takes_its_neighbours_time(tmp_path):
    tlog = Tlog().dive((0, 2), gps=None)
    tlog.send(START_S + 1e7, "gps_input", COMPANION, lat=10**8, fix_type=3)
    log = read_log(tlog.dive((2, 4), gps=None).saved(tmp_path))
    assert log.streams["fix"]["time_s"] - START_S == approx([2], abs=0.11)
    assert noted(log, "1 damaged stamp was")


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    path = Tlog().dive((0, 1)).saved(tmp_path)
    with path.open("ab") as file:
        file.truncate(5 << 30)
    with pytest.raises(InputError, match="limit of 4,096 MB"):
        read_log(path)


def test_a_missing_library_is_named_by_its_extra(tmp_path):
    program = "import sys; sys.modules['pymavlink'] = None; import auv_nav.cli.main as m; m.run()"
    command = [sys.executable, "-c", program, "inspect", Tlog().dive((0, 1)).saved(tmp_path)]
    assert '".[ardusub]"' in subprocess.run(command, capture_output=True, text=True).stderr
