"""A Slocum's files: against dbdreader's values of real ones, and against written ones."""

import shutil

import gsw
import numpy as np
import pygeomag
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import slocum
from support.commands import auv_nav
from support.damage import damaged, survivors
from support.shared import shared

from auv_nav.errors import InputError
from auv_nav.logs.detect import format_of, read_log
from auv_nav.logs.formats.slocum import binary
from auv_nav.logs.formats.slocum.readings import WANTED
from auv_nav.logs.formats.slocum.segments import Segments

DBD, DCD = "amadeus-2014-204-05-000.dbd", "01600000.dcd"
START_S = 1.618e9
# By file and sensor: the count without the first cycle, and the middle one's time and value.
DBDREADER = {
    DBD: {
        "m_ballast_pumped": (897, 1406223480.457, -230.245163),
        "m_de_oil_vol": (1, 1406221416.567, 0),
        "m_depth": (897, 1406223480.457, 23.48389435),
        "m_heading": (897, 1406223480.457, 1.183333278),
        "m_pitch": (897, 1406223480.457, -0.3926990926),
        "m_roll": (897, 1406223480.457, 0.05410520732),
        "m_water_vx": (3, 1406225156.504, 0.3740096688),
    },
    DCD: {
        "m_ballast_pumped": (1, 1681835399.875, 0),
        "m_de_oil_vol": (287, 1681835992.460, 420.629425),
        "m_depth": (278, 1681836013.621, 0),
        "m_heading": (1, 1681835399.875, 1.382300735),
        "m_pitch": (1, 1681835399.875, -0.003490658477),
        "m_roll": (1, 1681835399.875, -0.03490658477),
        "m_water_vx": (1, 1681835399.875, 0),
    },
}


def dive(start_s=START_S, cycles=300, **more):
    since_s = 4.0 * np.arange(cycles)
    depth_m = np.maximum(40 - 0.1 * np.abs(since_s - since_s.mean()), 0)
    pitch_rad = np.radians(26) * np.sign(since_s - since_s.mean())
    place_deg = -33.5 - 1e-6 * since_s, -71.75 + 2e-6 * since_s
    return slocum.flown(start_s + since_s, depth_m, pitch_rad, since_s / 999, *place_deg, **more)


def science(start_s=START_S):
    time_s = start_s + 2.0 * np.arange(50)
    water = {"sci_water_temp": 12.0, "sci_water_cond": 4.0, "sci_water_pressure": 2.5}
    started = np.arange(50) > 0
    return {"sci_m_present_time": time_s, **{name: started * one for name, one in water.items()}}


def written(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def assert_depths(log, series):
    depth = log.streams["depth"][1:]  # the second cycle repeats the opening one
    assert_array_equal(depth["time_s"], series["m_present_time"])
    assert_allclose(depth["depth_m"], series["m_depth"], atol=1e-5)


@pytest.mark.parametrize("name", [DBD, DCD])
def test_real_files_decode_as_in_dbdreader(name):
    (part,) = Segments([shared(f"data/raw/slocum/{name}")], WANTED).parts(lambda _: None)
    assert not part.cycles.losses
    for sensor, (count, time_s, value) in DBDREADER[name].items():
        rows = np.flatnonzero(part.cycles.states[sensor])[1:]
        assert len(rows) == count
        assert part.cycles.time_s[rows[count // 2]] == pytest.approx(time_s, abs=1e-3)
        assert part.cycles.values[sensor][rows[count // 2]] == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "fixes", "time_s", "place_deg", "pumped_cc"),
    [
        (DBD, 25, 1406225166.216, (54.26010333, 7.44527), -230.245163),
        (DCD, 218, 1681836017.623, (51.65437333, -128.12919), 420.629425),
    ],
)
def test_real_files_give_their_fixes_and_the_pump_that_they_have(
    name, fixes, time_s, place_deg, pumped_cc
):
    log = read_log(shared(f"data/raw/slocum/{name}"))
    fix, pump = log.streams["fix"], log.streams["pump"]
    assert len(fix) == fixes and fix["time_s"][fixes // 2] == pytest.approx(time_s, abs=1e-3)
    assert_allclose(np.degrees(fix[fixes // 2][["lat_rad", "lon_rad"]].item()), place_deg, 0, 1e-8)
    assert pump["volume_cc"][len(pump) // 2] == pytest.approx(pumped_cc)
    compass = set() if name == DCD else {"attitude"}
    assert set(log.streams) == {"depth", "fix", "pump", *compass}  # no default is a reading
    assert log.vehicle.output.estimator == "gsm" and len(log.onboard) >= fixes
    assert any("compass was off" in note for note in log.notes) == (name == DCD)


def test_two_gliders_in_one_folder_are_named():
    with pytest.raises(InputError, match=r"more than one glider \(amadeus, k_999\)"):
        read_log(shared("data/raw/slocum"))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("name", ["a.dbd", "A.SBD", "a.mbd", "a.dcd", "a.scd", "a.MCD"])
def test_each_kind_of_file(tmp_path, name, order):
    series = dive(cycles=1500, a_count=np.arange(1500.0), m_gps_status=np.zeros(1500))
    data = slocum.encoded(series, order=order)
    log = read_log(
        written(tmp_path / name, slocum.compressed(data) if "c" in name.lower() else data)
    )
    assert_depths(log, series)
    assert not log.notes
    assert np.degrees(log.streams["fix"]["lat_rad"][0]) == pytest.approx(-33.5, abs=1e-9)
    assert np.degrees(log.streams["fix"]["lon_rad"][0]) == pytest.approx(-71.75, abs=1e-9)


@pytest.mark.parametrize(
    ("log", "cache"),
    [
        ("a.sbd", "{}.cac"),
        ("a.sbd", "{}.ccc"),
        ("a.sbd", "cache/{}.cac"),
        ("binary/a.sbd", "cache/{}.cac"),
        ("FLIGHT/SENTLOGS/A.SBD", "FLIGHT/STATE/CACHE/{}.CAC"),
        ("b.sbd", "a.sbd"),
    ],
)
def test_the_list_of_sensors_is_found(tmp_path, log, cache):
    series, folder = dive(), tmp_path / "some" / "where" / "deep"
    code, listing = slocum.code_of(sorted(series)), slocum.sensor_list(sorted(series))
    path = written(folder / log, slocum.encoded(series, cached=True))
    with pytest.raises(InputError, match=f"{path.name}: .* cache file {code}.cac .* missing"):
        read_log(path)
    held = {"ccc": slocum.compressed(listing), "sbd": slocum.encoded(dive(0), "sim-2021-99-0-0")}
    cache = folder / cache.format(code.upper() if cache.isupper() else code)
    written(cache, held.get(cache.suffix[1:], listing.replace(b"\n", b"\r\n")))
    assert_depths(read_log(path), series)
    assert format_of(cache)[0].is_tables or cache.suffix == ".sbd"


def test_a_damaged_cache_file_is_named(tmp_path):
    names = sorted(series := dive())
    cache = written(tmp_path / f"{slocum.code_of(names)}.cac", slocum.sensor_list(names)[:-60])
    with pytest.raises(InputError, match=f"needs {cache.name}, but its list of sensors is damaged"):
        read_log(written(tmp_path / "a.sbd", slocum.encoded(series, cached=True)))


def test_a_folder_gives_each_segment_once_from_its_fullest_file(tmp_path):
    segments = [dive(START_S + 2000 * n) for n in range(3)]
    for n, series in enumerate(segments):
        name, logs = f"sim-2021-100-0-{n}", tmp_path / "flight" / "logs"
        sparse = slocum.thinned(series, {"m_depth": 60, "m_gps_lat": 0, "m_gps_lon": 0})
        written(tmp_path / "flight/sentlogs" / f"{name}.sbd", slocum.encoded(sparse, name))
        written(logs / f"0100000{2 - n}.dbd", slocum.encoded(series, name, cached=n > 0))
        written(logs / f"{name}.dcd", slocum.compressed(slocum.encoded(series, name, cached=True)))
    written(tmp_path / "flight/logs/01000009.dbd", b"")
    log = read_log(tmp_path)
    assert len(log.streams["depth"]) == 3 * 301
    assert log.notes == ["01000009.dbd: it has no bytes; it is left out"]


def test_a_sparse_file_goes_on_where_the_full_one_is_cut(tmp_path):
    series = dive()
    written(tmp_path / "a.dbd", slocum.encoded(series)[:4001])
    written(tmp_path / "a.sbd", slocum.encoded(slocum.thinned(series, {"m_depth": 40})))
    log = read_log(tmp_path)
    steps_s = np.diff(log.streams["depth"]["time_s"])
    assert steps_s[0] == 4 and steps_s[-1] == 40 and log.end_s > START_S + 1150
    assert len(log.notes) == 1 and "a.dbd: it is cut off" in log.notes[0]


@pytest.mark.parametrize(
    ("flight", "twin"), [("a.dbd", "a.ebd"), ("flight/a.sbd", "science/a.tbd")]
)
def test_the_science_twin_gives_the_water(tmp_path, flight, twin):
    echo = {name: np.full(300, 3.0) for name in ("sci_water_temp", "sci_water_cond")}
    flight = written(tmp_path / flight, slocum.encoded(dive(**echo)))
    twin = written(tmp_path / twin, slocum.encoded(science()))
    for path in (flight, twin, tmp_path):
        log = read_log(path)
        assert len(log.streams["ctd"]) == 49 and len(log.streams["depth"]) == 301
        assert_allclose(log.streams["ctd"]["salinity_psu"], gsw.SP_from_C(40, 12, 25), atol=1e-3)
    flight.unlink()
    log = read_log(twin)
    assert "only the science computer's" in log.notes[0]
    assert_allclose(log.streams["depth"]["depth_m"], 25)


def test_old_doubted_and_absent_fixes_are_left_out(tmp_path):
    series = dive(m_gps_status=np.zeros(300), m_gps_uncertainty=np.full(300, 1.5))
    series["m_gps_lat"][3] = series["m_gps_lon"][3] = 69696969
    series["m_gps_status"][5], series["m_gps_uncertainty"][0] = 2, 69696969
    old = {"m_gps_lat": -3300.0, "m_gps_lon": -7100.0}
    fix = read_log(written(tmp_path / "a.dbd", slocum.encoded(series, opening=old))).streams["fix"]
    assert (fix["time_s"][:5] - START_S).tolist() == [0, 4, 8, 16, 24]
    assert_array_equal(fix["hdop"][:2], [np.nan, 1.5])


@pytest.mark.parametrize("logged", [True, False])
def test_its_own_current_is_turned_from_magnetic_north(tmp_path, logged):
    at_fix = np.where(np.arange(300) == 280, 1.0, np.nan)
    series = dive(m_water_vx=0 * at_fix, m_water_vy=0.2 * at_fix)
    series["m_gps_lat"], series["m_gps_lon"] = 5130 * at_fix, -12800 * at_fix
    if logged:
        series["m_gps_mag_var"] = np.radians(-30) * at_fix
    data = slocum.encoded(series, opening={"m_water_vx": 0.5})
    model = pygeomag.GeoMag(base_year=2020).calculate(51.5, -128, 0, 2021.27)
    east_rad = np.radians(30 if logged else model.d)
    expected = [(START_S + 1120, 0.2 * np.cos(east_rad), 0.2 * np.sin(east_rad))]
    assert_allclose(read_log(written(tmp_path / "a.sbd", data)).onboard_currents, expected, 0, 1e-4)


def test_a_file_with_no_compass_says_so(tmp_path):
    sparse = slocum.thinned(dive(), {"m_depth": 30, "m_gps_lat": 0, "m_gps_lon": 0})
    path = written(tmp_path / "a.sbd", slocum.encoded(sparse))
    output = auv_nav("replay", path, "-o", tmp_path / "out", status=1)
    assert "has no attitude" in output and "m_heading or m_pitch" in output


def test_the_users_settings_win(tmp_path):
    (tmp_path / "vehicle.yaml").write_text("glider: {drag: 0.15}\nfix: {enabled: false}")
    log = read_log(written(tmp_path / "a.dbd", slocum.encoded(dive())))
    assert log.vehicle.glider.drag == 0.15 and log.vehicle.glider.drag_exponent == 0
    assert "fix" not in log.streams


def test_reading_goes_on_after_damage_and_gives_no_wrong_value(tmp_path):
    source = shared(f"data/raw/slocum/{DBD}")
    shutil.copy(source.with_name("468fd1be.cac"), tmp_path)
    data, whole = source.read_bytes(), read_log(source).streams["attitude"]
    log = read_log(written(tmp_path / DBD, data[:300_000] + data[305_000:-100]))
    kept = log.streams["attitude"]
    assert len(whole) - 12 < len(kept) < len(whole)
    assert kept.tobytes() == whole[np.isin(whole["time_s"], kept["time_s"])].tobytes()
    assert "bytes within it are lost" in log.notes[0] and "cut off" in log.notes[1]


def test_a_damaged_block_costs_only_its_own_cycles(tmp_path):
    series = dive(cycles=4000)
    series["m_pitch"] += 1e-5 * np.arange(4000)  # a value that never changes is not sent again
    data = bytearray(slocum.compressed(slocum.encoded(series)))
    second = 2 + int.from_bytes(data[:2], "big")
    data[second + 2 : second + 50] = b"\xff" * 48
    log = read_log(written(tmp_path / "a.dcd", data))
    kept_s = log.streams["attitude"]["time_s"]
    assert "compressed block" in log.notes[0] and 2000 < len(kept_s) < 3500
    assert kept_s[-1] == series["m_present_time"][-1]


@pytest.mark.parametrize("name", ["a.dbd", "a.dcd"])
def test_damage_gives_a_log_or_a_message(tmp_path, name):
    ones = np.ones(300)
    more = {"m_de_oil_vol": ones, "c_thruster_on": ones, "m_water_vx": ones, "m_water_vy": ones}
    data = slocum.encoded(dive(**more, m_water_cond=ones, m_water_temp=ones))
    data = slocum.compressed(data) if name == "a.dcd" else data
    copies = [*damaged(data, 80), *damaged(data, 40, within=900)]
    assert len(survivors(tmp_path / name, copies)) > (60 if name == "a.dbd" else 10)


def test_the_limits(tmp_path, monkeypatch):
    bomb = slocum.compressed(slocum.encoded(dive()) + bytes(2 << 20))
    monkeypatch.setattr(binary, "MOST_BYTES", 1 << 20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_log(written(tmp_path / "a.dcd", bomb))
    monkeypatch.setattr(binary, "MOST_CYCLES", 100)
    with pytest.raises(InputError, match="limit of 100 cycles"):
        read_log(written(tmp_path / "b.dbd", slocum.encoded(dive())))
