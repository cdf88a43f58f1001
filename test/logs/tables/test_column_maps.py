"""Users' own tables, through a column map; and the limits on any input."""

import gzip
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from rosbags.highlevel import AnyReader
from support.commands import auv_nav, distances_m, replayed
from support.shared import PROJECT, shared

from auv_nav.errors import InputError
from auv_nav.logs.detect import read_log
from auv_nav.storage import spool, text

T = 1790000000.0  # 2026-09-21T14:13:20Z
DEPTH = "depth: {depth: {column: z, unit: m}}"


@pytest.fixture
def read(tmp_path):
    def read(content, section, name="log.txt"):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "vehicle.yaml").write_text(f"table: {{{section}}}\n")
        return read_log(tmp_path / name)

    return read


@pytest.mark.parametrize(
    ("raw", "converted", "span"), [("stpere", "stpere", "1500:3000"), ("snapir", "snapir1", "0.5:")]
)
def test_raw_logs_give_the_track_of_their_converted_folders(tmp_path, raw, converted, span):
    options = "--estimator", "dr", "--withhold-fixes", span
    vehicle = PROJECT / "config" / f"{raw}.yaml"
    track, summary = replayed(
        shared(f"data/raw/{raw}"), tmp_path / "a", "--vehicle", vehicle, *options
    )
    expected, _ = replayed(shared(f"data/missions/{converted}"), tmp_path / "b", *options)
    assert len(track) == len(expected)
    assert distances_m(track, expected).max() < 0.01
    assert summary["mistakes"] == []


@pytest.mark.parametrize("options", [(), ("--vehicle", PROJECT / "config" / "couguv.yaml")])
def test_another_teams_bag_keeps_to_its_dvls_own_reckoning(tmp_path, options):
    bag = shared("data/raw/couguv/SO_lastbag_mcap")
    track, summary = replayed(bag, tmp_path, *options)
    with AnyReader([bag]) as reader:
        topics = [c for c in reader.connections if c.topic.endswith("dvl/position")]
        poses = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(topics)]
    theirs = np.array([pose.position.x + 1j * pose.position.y for pose in poses])
    ours = np.interp(
        [pose.header.stamp.sec + 0.5 for pose in poses],
        track.time_s,
        track.north_m + 1j * track.east_m,
    )
    theirs, ours = theirs - theirs.mean(), ours - ours.mean()
    turn = np.exp(1j * np.angle(np.vdot(ours, theirs)))  # the DVL has no compass
    assert np.abs(theirs - turn * ours).max() < 0.1 * summary["distance_m"] < 10
    assert any("leaves it out" in warning for warning in summary["warnings"]) == (not options)


def test_a_drafted_map_reads_a_real_log_and_converts_it(tmp_path):
    said = auv_nav("inspect", shared("data/raw/snapir"), "-o", tmp_path / "v.yaml")
    assert "replay would run fusion" in said
    auv_nav(
        "convert", shared("data/raw/snapir"), tmp_path / "folder", "--vehicle", tmp_path / "v.yaml"
    )
    drafted, expected = read_log(tmp_path / "folder"), read_log(shared("data/missions/snapir1"))
    for stream, field in (("dvl", "ground_frd_m_s"), ("fix", "lon_rad"), ("attitude", "roll_rad")):
        assert_allclose(drafted.streams[stream][field], expected.streams[stream][field], 0, 1e-5)
    assert "exists" in auv_nav(
        "inspect", shared("data/raw/snapir"), "-o", tmp_path / "v.yaml", status=1
    )


def test_a_header_that_does_not_fit_its_rows_is_not_drafted_from():
    said = auv_nav("inspect", shared("data/raw/stpere"))
    assert said.count("has no header that tells what its columns hold") == 3


def test_a_draft_takes_units_from_titles_or_the_row_below_and_owns_up_to_guesses(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Dive 3\ntimestamp_ms;GyroX (deg/s);GyroY (deg/s);GyroZ (deg/s);Hdg;depth\n"
        "ms;;;;;ft\n1790000000000;1,5;0;0;90;10\n1790000000500;1,5;0;0;90;10\n"
    )
    auv_nav("inspect", tmp_path / "a.csv", "-o", tmp_path / "vehicle.yaml")
    streams = read_log(tmp_path / "a.csv").streams
    assert streams["depth"][["time_s", "depth_m"]].tolist() == [(T, 3.048), (T + 0.5, 3.048)]
    assert_allclose(np.degrees(streams["imu"]["gyro_frd_rad_s"][0]), [1.5, 0, 0])
    assert (tmp_path / "vehicle.yaml").read_text().count("the unit is a guess") == 1


def test_units_scales_and_hemispheres(read):
    streams = read(
        "t,a,b,c,lat,ns,lon,ew,p,F\n1,1,2,-1,4230.0,S,00315.0,W,2,212\n",
        """time: t,
        imu: {gyro: {columns: [a, b, c], unit: °/s, scale: [1, -1, 1], offset: 1},
              accel: {columns: [a, b, c], unit: g}, temperature: {column: F, unit: F}},
        mag: {field: {columns: [a, b, c], unit: Gauss}},
        dvl_aft: {velocity: {columns: [a, b, c], unit: knots}, altitude: {value: 10, unit: ft}},
        pressure: {pressure: {column: p, unit: bar}},
        fix: {lat: {column: lat, unit: ddmm.mmmm, hemisphere: ns}, kind: {value: USBL},
              lon: {column: lon, unit: ddmm.mmmm, hemisphere: ew}}""",
    ).streams
    (imu,), (dvl,), (fix,) = streams["imu"], streams["dvl"], streams["fix"]
    assert_allclose(np.degrees(imu["gyro_frd_rad_s"]), [2, -1, 0], atol=1e-12)
    assert_allclose(
        [imu["accel_frd_m_s2"][2], streams["mag"]["field_frd_T"][0, 1]], [-9.80665, 2e-4]
    )
    assert_allclose([dvl["ground_frd_m_s"][0], dvl["altitude_m"]], [0.514444, 3.048], 1e-6)
    assert_allclose(np.degrees([fix["lat_rad"], fix["lon_rad"]]), [-42.5, -3.25])
    assert (fix["kind"], streams["pressure"]["pressure_Pa"][0]) == (3, 2e5)
    assert_allclose(streams["imu_temperature"]["temperature_C"], 100)


def test_a_wide_table_gives_each_sensor_its_own_valid_rows(read):
    streams = read(
        "t,z,u,ok,lat,lon,q\n1,5,,,10,20,A\n2,,1,1.0,10,20,A\n3,-999,9,0,11,20,V\n4,6,2,1,12,20,a\n",
        """time: t, depth: {depth: {column: z, unit: m, missing: -999}},
        dvl: {velocity: {columns: [u, u, u], unit: m/s}, valid: ok},
        fix: {lat: {column: lat, unit: deg}, lon: {column: lon, unit: deg}, held: true,
              valid: [{column: q, is: A}, {column: lat, max: 50}]}""",
    ).streams
    assert streams["depth"]["time_s"].tolist() == streams["fix"]["time_s"].tolist() == [1, 4]
    assert_allclose(streams["dvl"]["ground_frd_m_s"][:, 0], [1, np.nan, 2])


@pytest.mark.parametrize(
    ("first", "second", "clock"),
    [
        ("1790000000000000000", "1790000001500000000", "{column: t, unit: ns}"),
        ("0", "1500", "{column: t, unit: ms, start: 2026-09-21T14:13:20Z}"),
        ("46286.592592593", "46286.592609954", "{column: t, unit: day, start: 1899-12-30}"),
        (
            "21/09/2026 16:13:20",
            "21/09/2026 16:13:21.5",
            "{column: t, format: '%d/%m/%Y %H:%M:%S.%f', zone: Europe/Oslo}",
        ),
        ("2026-09-21 09:13:20", "2026-09-21T14:13:21.5Z", "{column: t, zone: '-05:00'}"),
        ("141320.00", "141321.50", "{column: t, format: '%H%M%S.%f', start: 2026-09-21}"),
    ],
)
def test_times(read, first, second, clock):
    depth = read(f"t,z\n{first},1\n{second},2\n", f"time: {clock}, {DEPTH}").streams["depth"]
    assert_allclose(depth["time_s"] - T, [0, 1.5], atol=1e-4)


def test_a_time_of_day_runs_through_midnight_and_a_date_may_have_its_own_column(read):
    rows = "d t z\n2026-09-21 23:59:59 1\n2026-09-22 00:00:01 2\n"
    for clock in ("{columns: [d, t]}", "{column: t, format: '%H:%M:%S', start: 2026-09-21}"):
        assert (read(rows, f"time: {clock}, {DEPTH}").streams["depth"]["time_s"] - T).tolist() == [
            35199,
            35201,
        ]


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Dive 3"], [], ["Time", "Z"], [datetime(2026, 9, 21, 14, 13, 20, 500000), 1.25]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    depth = read(None, f"time: time, {DEPTH}", "a.xlsx").streams["depth"]
    assert depth[["time_s", "depth_m"]].tolist() == [(T + 0.5, 1.25)]
    book.active.append([datetime(2026, 9, 21, 14, 13, 21), "deep"])
    book.create_sheet("Notes").append(["calm"])
    book.save(tmp_path / "a.xlsx")
    for sheet, message in (
        ("", "sheet to one of Sheet, Notes"),
        ("sheet: sheet,", "line 5: z 'deep'"),
    ):
        with pytest.raises(InputError, match=message):
            read(None, f"{sheet} time: time, {DEPTH}", "a.xlsx")


def test_a_long_table_in_many_files_is_read_in_parts_and_spooled(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_PIECE", 300)
    monkeypatch.setattr(spool, "_HELD_BYTES", 500)
    for name, first in (("A_1.log", 1), ("a_2.LOG", 101)):
        (tmp_path / name).write_text(
            "% z\n" + "".join(f"{t}  {t},5\n" for t in range(first, first + 100))
        )
    (tmp_path / "vehicle.yaml").write_text(
        "table: {file: a_*.log, time: 1, depth: {depth: {column: 2, unit: m}}}"
    )
    log = read_log(tmp_path)
    assert np.concatenate([b["depth"] for b in log.batches(7)])["depth_m"].tolist() == [
        t + 0.5 for t in range(1, 201)
    ]
    (tmp_path / "A_1.log").write_text((tmp_path / "A_1.log").read_text().replace("90,5", "x"))
    assert (
        "1 of its rows was left out. The first is line 91: column 2 'x' is"
        in read_log(tmp_path).notes[0]
    )
    (tmp_path / "A_1.log").write_text((tmp_path / "A_1.log").read_text().replace("9,5", "x"))
    with pytest.raises(InputError, match=r"A_1\.log, line \d+: column 2 '\d*x' is not a number"):
        read_log(tmp_path)


@pytest.mark.parametrize(
    ("content", "section", "message"),
    [
        (
            "t,z\n1,2\n",
            "time: t, depth: {depth: z}",
            "table.depth.depth needs a unit; it may be m,",
        ),
        ("t,z\n1,2\n", "time: t, depth: {depth: {column: z, unit: deg}}", "'deg' is unknown"),
        (
            "t,z\n1,2\n",
            "time: t, depht: {}",
            "'table.depht'; the nearest valid one is 'table.depth'",
        ),
        ("t,z\n1,2\n", "time: t, mag: {field: {column: z, unit: uT}}", "needs three columns"),
        ("t,zz\n1,2\n", f"time: t, {DEPTH}", "the column 'z' is missing; the nearest is 'zz'"),
        (
            "1 2\n2 3\n",
            "time: 1, depth: {depth: {column: 0, unit: m}}",
            "2 columns, counted from 1",
        ),
        (
            "t,z\n01/02/2026 10:00,2\n",
            f"time: t, {DEPTH}",
            "line 2: t '01/02/2026 10:00' is not an ISO",
        ),
        (
            "t,z\n2026-10-25 02:30,2\n",
            f"time: {{column: t, zone: Europe/Oslo}}, {DEPTH}",
            "summer time",
        ),
        ("t,z\n1,2\n", f"time: {{column: t, start: 1/2/26}}, {DEPTH}", "start '1/2/26' is neither"),
        ("t,z\n1,2\n", f"file: other.csv, time: t, {DEPTH}", "'other.csv' matches no file"),
        (
            "t,z\n1,4275\n",
            "time: t, fix: {lat: &a {column: z, unit: ddmm.mmmm}, lon: *a}",
            "'4275' is not ddmm",
        ),
        (
            "t,z\n1,2\n1790000000,3\n",
            f"time: t, {DEPTH}",
            "depth on 1970-01-01 and depth on 2026-09-21",
        ),
        pytest.param(
            "t,z\n1," + "2" * 2_000_000,
            f"time: t, {DEPTH}",
            "line 2: longer than the limit",
            id="line",
        ),
        pytest.param(
            "t,z" + ",c" * 6000, f"time: t, {DEPTH}", "limit of 5,000 columns", id="columns"
        ),
        ("", "time: " + "[" * 99 + "]" * 99, "nested deeper than the limit"),
        pytest.param(
            "",
            "a0: &a0 x, " + ", ".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]" for i in range(9)),
            "limit of 200,000 values",
            id="aliases",
        ),
    ],
)
def test_what_is_wrong_or_beyond_a_limit_is_named(read, content, section, message):
    with pytest.raises(InputError) as refusal:
        read(content, section)
    assert message in str(refusal.value)


def test_a_file_that_unpacks_without_end_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1,2\n" * (1 << 20)) * 100)
    for reader in (text.read_bytes, text.read_text):
        with pytest.raises(InputError, match="limit of 500 times its size"):
            reader(tmp_path / "a.gz")


def test_a_clock_offset_is_applied_once_however_often_a_log_is_converted(tmp_path):
    (tmp_path / "log").mkdir()
    (tmp_path / "log" / "depth.csv").write_text(f"time_s,depth_m\n{T},1\n")
    (tmp_path / "log" / "vehicle.yaml").write_text("depth.time_offset_s: -18")
    auv_nav("convert", tmp_path / "log", tmp_path / "bag")
    assert read_log(tmp_path / "log").start_s == read_log(tmp_path / "bag").start_s == T - 18


@pytest.mark.parametrize(
    ("cells", "clock"),
    [
        ("14:13:20", "format: '%H:%M:%S', start: 2026-09-21T14:00:00Z"),  # a time of day
        ("16:13:20", "format: '%H:%M:%S', start: 2026-09-21T14:13:20Z, zone: Europe/Oslo"),
        ("00:13:20", "format: '%H:%M:%S', start: 2026-09-21T14:00:00Z"),  # the time since then
        ("16:13:20", "format: '%H:%M:%S', start: 2026-09-20T22:00:00Z"),
        ("141320", "unit: hhmmss, start: 2026-09-22T01:00:00Z"),
        ("137618", "wraps: week, start: 2026-09-24"),
        ("46286.675925926", "unit: day, start: excel, zone: Europe/Oslo"),
    ],
)
def test_what_a_start_means(read, cells, clock):
    log = read(f"t,z\n{cells},1\n", f"time: {{column: t, {clock}}}, {DEPTH}")
    assert log.start_s == T


def test_a_lone_wild_time_of_day_is_no_midnight(read):
    rows = "".join(f"{0 if i == 30 else 43170 + i},1\n" for i in range(60))
    log = read(f"t,z\n{rows}", f"time: {{column: t, wraps: day, start: 2026-09-21}}, {DEPTH}")
    assert log.end_s == T - 51200 + 43229


def test_velocities_in_the_earths_axes_come_back_in_a_turned_dvls(tmp_path):
    (tmp_path / "a.csv").write_text("t,h,e,n\n1,80,2,0\n2,170,0,-2\n")
    (tmp_path / "vehicle.yaml").write_text(
        """
        table: {time: t, attitude: {heading: {column: h, unit: deg}},
                dvl: {velocity: {columns: [e, n], unit: m/s, axes: enu}}}
        dvl.mounting_deg: [0, 0, 45]
        """
    )
    with pytest.raises(InputError, match="add `north: magnetic` to the velocity"):
        read_log(tmp_path / "a.csv")
    log = read_log(tmp_path / "a.csv", settings={"compass.declination_deg": 10})
    assert_allclose(log.streams["dvl"]["ground_frd_m_s"], [[2**0.5, -(2**0.5), 0]] * 2, atol=1e-12)


GRID = "time: t, fix: {east: {column: e, unit: m}, north: {column: n, unit: m}, %s}"


@pytest.mark.parametrize(
    ("northing", "key", "expected"),
    [
        (0, "zone: z", "is no UTM zone"),
        (4e6, "zone: {value: 33S}", "may be south of the equator"),
        (9e6, "zone: {value: 61N}", "is not like 32 north"),
        (9e6, "crs: 4326", "is no map projection"),
        (9e6, "crs: 99", "is unknown"),
        (9e6, "held: false", "needs one of `zone"),
    ],
)
def test_a_grid_that_is_in_doubt_is_refused(read, northing, key, expected):
    with pytest.raises(InputError, match=expected):
        read(f"t,e,n,z\n1,500000,{northing},33\n", GRID % key)


def test_utm_across_a_zones_edge_and_the_equator(read):
    """A zone's middle meridian has the easting 500 km, and the south's equator is at 10,000 km."""
    fix = read("t,e,n,z\n1,500000,0,33N\n2,500000,1e7,34M\n3,0,0,\n", GRID % "zone: z").streams[
        "fix"
    ]
    assert_allclose(
        np.degrees([fix["lat_rad"], fix["lon_rad"]])[:, :2], [[0, 0], [15, 21]], 0, 1e-9
    )
    assert np.isnan(fix["lat_rad"][2])


def test_a_draft_keeps_the_maps_that_the_log_has(read, tmp_path):
    expected = read("t,z,volts\n1,2,3\n", f"time: t, {DEPTH}")
    said = auv_nav("inspect", tmp_path / "log.txt", "-o", tmp_path / "new.yaml")
    assert "not used in log.txt: volts" in said
    assert read_log(tmp_path / "log.txt", tmp_path / "new.yaml").vehicle == expected.vehicle
