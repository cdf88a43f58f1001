import bz2
import gzip
import struct

import numpy as np
import pytest
from pytest import approx
from support.commands import auv_nav, replayed
from support.shared import shared
from support.vehicle_logs import (
    LAT_DEG,
    LON_DEG,
    START_S,
    TURN_RAD_S,
    error_m,
    noted,
    place_deg,
    pose,
    read_spoilt,
    samples,
    spoilt,
    velocity_m_s,
)

from auv_nav.core.samples import FixKind
from auv_nav.earth.geodesy import step_to
from auv_nav.errors import InputError
from auv_nav.logs.detect import format_of, read_log

OWN, OTHER = 30, 31
DECLINATION_RAD = np.radians(15.2)  # there and then
TYPES = {
    "B": "uint8_t", "H": "uint16_t", "h": "int16_t", "f": "fp32_t", "d": "fp64_t",
    "T": "plaintext", "L": "message-list",
}  # fmt: skip
# Not IMC's own numbers, and fewer fields: the reader must go by the log's definitions.
MESSAGES = {
    "EntityInfo": "id:B label:T",
    "Announce": "sys_name:T",
    "EulerAngles": "phi:d theta:d psi:d psi_magnetic:d",
    "AngularVelocity": "x:d y:d z:d",
    "Acceleration": "x:d y:d z:d",
    "GroundVelocity": "validity:B x:d y:d z:d",
    "WaterVelocity": "validity:B x:d y:d z:d",
    "Distance": "validity:B location:L value:f",
    "Depth": "value:f",
    "DepthOffset": "value:f",
    "Rpm": "value:h",
    "GpsFix": "validity:H type:B utc_time:f lat:d lon:d cog:f sog:f hdop:f hacc:f",
    "EstimatedState": "lat:d lon:d x:f y:f phi:f theta:f psi:f depth:f",
    "UsblFixExtended": "target:T lat:d lon:d accuracy:f",
    "UsblFix": "target:H lat:d lon:d",
    "LblConfig": "op:B beacons:L",
    "LblBeacon": "beacon:T lat:d lon:d depth:f",
    "LblRange": "id:B range:f",
}
FIELDS = {name: dict(f.split(":") for f in text.split()) for name, text in MESSAGES.items()}
NUMBERS = {name: 700 + n for n, name in enumerate(MESSAGES)}
LABELS = ["Navigation", "AHRS", "DVL", "DVL Filtered", "GPS", "Depth Sensor", "CTD", "IMU", "Modem"]


def crc16(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 * (crc & 1))
    return crc


class Leg:
    def __init__(self, order="<", first_entity=1, system=OWN):
        self.order, self.system, self.data, self.start_s = order, system, b"", START_S
        self.entities = {label: n for n, label in enumerate(LABELS, first_entity)}
        for label, number in self.entities.items():
            self.send(0, "EntityInfo", label, id=number, label=label)
        self.send(0, "Announce", "Modem", sys_name="lauv-one")

    def payload(self, name, values):
        data = b""
        for field, code in FIELDS[name].items():
            value = values.get(field, {"T": "", "L": []}.get(code, 0))
            if code in "TL":
                data += struct.pack(f"{self.order}H", len(value))
                data += value.encode() if code == "T" else b"".join(map(self.inline, value))
            else:
                data += struct.pack(self.order + code, value)
        return data

    def inline(self, beacon):
        number = struct.pack(f"{self.order}H", NUMBERS["LblBeacon"])
        return number + self.payload("LblBeacon", beacon)

    def send(self, t, name, entity, system=None, **values):
        payload, source = self.payload(name, values), (system or self.system, self.entities[entity])
        head = 0xFE54, NUMBERS[name], len(payload), self.start_s + t, *source, 65535, 255
        packet = struct.pack(f"{self.order}HHHdHBHB", *head) + payload
        self.data += packet + struct.pack(f"{self.order}H", crc16(packet))

    def fix(self, t, entity="GPS", **values):
        lat, lon = np.radians(place_deg(t))
        fix = {"validity": 0x26, "utc_time": t, "lat": lat, "lon": lon, "hacc": 0.5}
        self.send(t, "GpsFix", entity, **{**fix, **values})

    def dive(self, span_s=(0, 40)):
        origin = {"lat": np.radians(LAT_DEG), "lon": np.radians(LON_DEG)}
        for tick in range(span_s[0] * 5, span_s[1] * 5):
            t = tick / 5
            north, east, depth, heading = pose(t)
            magnetic = heading - DECLINATION_RAD
            self.send(t, "EulerAngles", "AHRS", psi=magnetic, psi_magnetic=magnetic)
            velocity = dict(zip("xyz", velocity_m_s(t), strict=True))
            self.send(t, "GroundVelocity", "DVL", validity=7, **velocity)
            self.send(t, "Depth", "Depth Sensor", value=depth)
            self.send(t, "EstimatedState", "Navigation", **origin, x=north, y=east, depth=depth)
            if tick % 5 == 0 and t < 12:
                self.fix(t)
        return self

    def saved(self, folder, pack=None):
        folder.mkdir(exist_ok=True, parents=True)
        messages = (
            f'<message id="{NUMBERS[name]}" abbrev="{name}">'
            + "".join(f'<field abbrev="{f}" type="{TYPES[code]}"/>' for f, code in fields.items())
            + "</message>"
            for name, fields in FIELDS.items()
        )
        (folder / "IMC.xml").write_text(f"<messages>{''.join(messages)}</messages>")
        path = folder / ("Data.lsf" + {gzip: ".gz", bz2: ".bz2", None: ""}[pack])
        path.write_bytes(pack.compress(self.data) if pack else self.data)
        return path


@pytest.fixture(scope="module")
def recorded():
    return read_log(shared("data/raw/lsf/Data.lsf.gz"))


def test_the_recorded_log_has_the_values_that_imcpy_reads(recorded):
    counts = {
        "imu": 5545, "attitude": 5545, "mag": 5545, "depth": 554, "depth_2": 222, "dvl": 554,
        "speed": 1109,
    }  # fmt: skip
    assert {name: len(samples(recorded, name)) for name in counts} == counts
    rows = imu, attitude, mag, depth, depth_2, _, speed = [
        samples(recorded, name)[count // 2] for name, count in counts.items()
    ]
    times_s = [9.885, 9.885, 9.885, 9.958, 10.087, 9.958, 9.919]
    assert [row["time_s"] - 1741870300 for row in rows] == approx(times_s, abs=1e-3)
    assert imu["accel_frd_m_s2"] == approx([-2.838287197, -0.1013940531, -9.336877941])
    assert imu["gyro_frd_rad_s"] == approx([-0.04712259024, -0.01015974954, -0.0196584072])
    angles_rad = attitude[["roll_rad", "pitch_rad", "heading_rad"]].tolist()
    assert angles_rad == approx((0.003652049927, -0.2929340601, 2.295728207))
    assert mag["field_frd_T"] * 1e4 == approx([0.02546532452, -0.1378681213, 0.4785354435])
    assert (depth["depth_m"], depth_2["depth_m"]) == approx((4.99009943, 5.31247282))
    assert speed["rpm"] == 1620
    fix = recorded.streams["fix"][55]
    assert fix["time_s"] - 1741870300 == approx(10.046, abs=1e-3)
    assert (fix["lat_rad"], fix["lon_rad"]) == approx((1.107561645, 0.1809968452), 1e-9)
    assert fix["hdop"] == approx(0.7)


def test_the_recorded_logs_invalid_pings_and_old_fix_are_not_used(recorded):
    dvl = recorded.streams["dvl"]
    assert np.isnan(dvl["ground_frd_m_s"]).all()
    assert np.isnan(dvl["water_frd_m_s"]).all()
    assert recorded.end_s - recorded.start_s == approx(111, abs=0.5)
    assert recorded.vehicle.sensor("dvl").settings.position_m == (0.5, 0, 0.2)


def test_dead_reckoning_of_the_recorded_log_follows_the_vehicles_own(recorded, tmp_path):
    track, _ = replayed(shared("data/raw/lsf"), tmp_path, "--estimator", "dr", "--no-smooth")
    own, (lat_rad, lon_rad) = (
        recorded.onboard[-1],
        np.radians(track[["lat_deg", "lon_deg"]].iloc[-1]),
    )
    assert np.hypot(*step_to(lat_rad, lon_rad, own["lat_rad"], own["lon_rad"])) < 4


@pytest.mark.parametrize(("order", "pack"), [(">", None), ("<", gzip), (">", bz2)])
def test_byte_order_and_packing_change_nothing(tmp_path, order, pack):
    plain = read_log(Leg().dive((0, 3)).saved(tmp_path / "a"))
    other = read_log(Leg(order).dive((0, 3)).saved(tmp_path / "b", pack))
    assert len(plain.streams) == 4
    assert {k: v.tobytes() for k, v in other.streams.items()} == {
        k: v.tobytes() for k, v in plain.streams.items()
    }


def test_legs_are_one_mission_though_their_entities_are_numbered_anew(tmp_path):
    Leg().dive((0, 20)).saved(tmp_path / "lauv/20231114/221320_idle", gzip)
    second = Leg(first_entity=3).dive((20, 40))
    second.saved(tmp_path / "lauv/20231114/221340_survey", gzip)
    second.saved(tmp_path / "lauv/20231114/221340_survey")  # as Neptus leaves it
    log = read_log(tmp_path / "lauv")
    assert len(samples(log, "dvl")) == 200
    assert not log.notes
    track, _ = replayed(tmp_path / "lauv", tmp_path / "o", "--no-smooth")
    assert error_m(track) < 1
    auv_nav("batch", *(tmp_path / "lauv/20231114").iterdir(), "-o", tmp_path / "b", "--no-report")
    assert len(list((tmp_path / "b").glob("*/track.csv"))) == 2


def test_a_leg_under_water_takes_its_declination_from_where_the_vehicle_thinks_it_is(tmp_path):
    track, _ = replayed(Leg().dive((20, 40)).saved(tmp_path / "leg"), tmp_path / "o", "--no-smooth")
    assert track.heading_deg.iloc[-1] == approx(np.degrees(pose(39.8)[3]), abs=1)
    assert track.lat_deg.isna().all()


def test_a_step_of_the_vehicles_clock_is_mended(tmp_path):
    leg = Leg().dive((0, 20))
    leg.start_s -= 12
    track, _ = replayed(leg.dive((20, 40)).saved(tmp_path / "leg"), tmp_path / "o", "--no-smooth")
    assert track.time_s.iloc[-1] - START_S == approx(39.8, abs=0.3)
    assert error_m(track) < 1


def test_only_pings_that_are_whole_and_valid_count(tmp_path):
    leg = Leg()
    for t, (validity, x) in enumerate([(7, 1.5), (3, 1.5), (0, 1.5), (7, -32.768)]):
        leg.send(t, "GroundVelocity", "DVL", validity=validity, x=x)
        leg.send(t + 0.002, "WaterVelocity", "DVL", validity=7 * (t > 0), x=2)
        leg.send(t + 0.003, "Distance", "DVL Filtered", validity=t % 2, value=9)
    leg.send(5, "WaterVelocity", "DVL", validity=7, x=3)
    dvl, nan = read_log(leg.saved(tmp_path)).streams["dvl"], np.nan
    assert dvl["ground_frd_m_s"][:, 0] == approx([1.5, nan, nan, nan, nan], nan_ok=True)
    assert dvl["water_frd_m_s"][:, 0] == approx([nan, 2, 2, 2, 3], nan_ok=True)
    assert dvl["altitude_m"] == approx([nan, 9, nan, 9, nan], nan_ok=True)


def test_only_measured_and_fresh_fixes_count(tmp_path):
    leg = Leg()
    leg.fix(-2000)
    leg.dive((12, 13))
    leg.fix(13, "Navigation")
    leg.fix(14, validity=0x22)
    leg.fix(15, type=2)
    leg.fix(16, type=3)
    leg.fix(17, system=OTHER)
    leg.fix(18, type=1, validity=0xB6, hdop=0.8, sog=1.5, cog=2)
    leg.fix(
        19, type=1, utc_time=18, lat=np.radians(place_deg(18))[0], lon=np.radians(place_deg(18))[1]
    )
    log = read_log(leg.saved(tmp_path))
    (fix,), (course,) = log.streams["fix"], log.streams["course"]
    assert (fix["time_s"] - START_S, fix["kind"], fix["hdop"]) == approx((18, FixKind.DGPS, 0.8))
    assert course[["speed_m_s", "course_rad"]].tolist() == approx((1.5, np.nan), nan_ok=True)


@pytest.mark.parametrize(
    ("message", "own", "other"),
    [("UsblFixExtended", "lauv-one", "lauv-two"), ("UsblFix", OWN, OTHER)],
)
def test_usbl_fixes_count_if_they_are_of_this_vehicle(tmp_path, message, own, other):
    leg = Leg().dive((0, 2))
    leg.send(2, message, "Modem", system=99, target=own, lat=0.5, lon=0.25)
    leg.send(3, message, "Modem", target=other, lat=0.75, lon=0.25)
    (fix,) = samples(read_log(leg.saved(tmp_path)), "fix_2")
    assert (fix["lat_rad"], fix["kind"]) == (0.5, FixKind.USBL)


def test_a_range_is_to_the_beacon_of_the_list_in_force(tmp_path):
    leg = Leg().dive((0, 1))
    for t, lat in [(1, 0.5), (3, 0.75)]:
        leg.send(t, "LblConfig", "Navigation", beacons=[{"beacon": "unsurveyed"}, {"lat": lat}])
        leg.send(t, "LblConfig", "Modem", op=1)
        for number in range(3):
            leg.send(t + 1, "LblRange", "Modem", id=number, range=100 + number)
    log = read_log(leg.saved(tmp_path))
    assert log.streams["range"][["range_m", "lat_rad"]].tolist() == [(101, 0.5), (101, 0.75)]
    assert noted(log, "4 ranges to beacons of unknown position")


def test_the_configuration_names_the_main_gauge_and_the_lever_arms(tmp_path):
    leg = Leg().dive((0, 2))
    leg.send(2, "Depth", "CTD", value=5)
    leg.send(2, "DepthOffset", "CTD", value=-0.25)
    leg.send(3, "Depth", "CTD", value=5)
    leg.send(3, "Rpm", "Modem", value=1000)
    leg.send(3, "EulerAngles", "Modem", phi=1)
    (tmp_path / "Config.ini").write_text(
        "; DUNE\n[Navigation.AUV.Navigation]\nEntity Label - Depth = CTD\n"
        "Distance Between DVL and CG = 0.46\nDistance Between GPS and CG = 0.25\n"
        "Revolutions to speed factor = 1.0e-3\n"
    )
    log = read_log(leg.saved(tmp_path))
    assert list(samples(log, "depth")["depth_m"]) == [5, 4.75]
    assert log.found["dvl.position_m"] == (0.46, 0, 0)
    assert log.found["fix.position_m"] == (0, 0, -0.25)
    assert log.found["speed.m_s_per_rpm"] == 1e-3
    assert not log.streams["attitude"]["roll_rad"].any()


def test_a_separate_imu_is_gone_by_and_one_without_gravity_is_not(tmp_path):
    def read(gravity_m_s2):
        leg = Leg().dive((0, 1))
        for t in range(5):
            for label, z_m_s2 in [("AHRS", -9.8), ("IMU", -gravity_m_s2)]:
                leg.send(t, "AngularVelocity", label, z=TURN_RAD_S)
                leg.send(t, "Acceleration", label, z=z_m_s2)
        log = read_log(leg.saved(tmp_path))
        return set(log.streams["imu"]["accel_frd_m_s2"][:, 2]), log.vehicle.fusion.use_imu

    assert read(9.82) == ({-9.82}, True)
    assert read(0) == ({-9.8}, False)


def test_legs_of_two_vehicles_are_not_mixed(tmp_path):
    Leg().dive((0, 1)).saved(tmp_path / "one")
    Leg(system=OTHER).dive((0, 1)).saved(tmp_path / "two")
    with pytest.raises(InputError, match="different vehicles"):
        read_log(tmp_path)


def test_the_definitions_are_asked_for_and_are_no_log(tmp_path):
    path = Leg().dive((0, 1)).saved(tmp_path / "leg")
    assert "LSF" not in format_of(path.with_name("IMC.xml"))[0].name
    path.with_name("IMC.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><messages/>')
    with pytest.raises(InputError, match=r"IMC\.xml is damaged"):
        read_log(path)
    path.with_name("IMC.xml").unlink()
    with pytest.raises(InputError, match=r"no IMC\.xml"):
        read_log(path)


def test_a_leg_that_cannot_be_read_does_not_cost_the_others(tmp_path):
    Leg().dive((0, 1)).saved(tmp_path / "1").with_name("IMC.xml").write_text("<messa")
    Leg().dive((1, 2)).saved(tmp_path / "2")
    log = read_log(tmp_path)
    assert len(log.streams["dvl"]) == 5
    assert noted(log, "1/Data.lsf was left out")


def test_spoilt_files_give_no_wrong_value(tmp_path):
    path = Leg().dive((8, 14)).saved(tmp_path)
    whole = read_log(path).streams["attitude"]["heading_rad"]
    logs = read_spoilt(path, range(40))
    assert len(logs) > 25
    for log in (log for log in logs if "attitude" in log.streams):
        found = log.streams["attitude"]["heading_rad"]
        assert np.isin(found, whole).all()
        assert len(found) == len(whole) or noted(log, "damaged") or found[-1] < whole[-1]


def test_spoilt_definitions_give_a_log_or_a_message(tmp_path):
    path = Leg().dive((8, 10)).saved(tmp_path)
    text = path.with_name("IMC.xml").read_text()
    variants = [spoilt(text.encode(), seed) for seed in range(10)]
    swaps = [
        ("fp64_t", "rawdata"),
        ("plaintext", "uint16_t"),
        ("uint8_t", "fp64_t"),
        ('"x"', '"y"'),
    ]
    for variant in variants + [text.replace(*swap).encode() for swap in swaps]:
        path.with_name("IMC.xml").write_bytes(variant)
        try:
            assert read_log(path).streams
        except InputError as error:
            assert "IMC.xml" in str(error) or "no sensor samples" in str(error)


def test_a_file_that_unpacks_beyond_the_limit_is_refused(tmp_path):
    path = Leg().saved(tmp_path, gzip)
    path.write_bytes(gzip.compress(bytes(1 << 20)) * 100)
    with pytest.raises(InputError, match="500 times its size"):
        read_log(path)
