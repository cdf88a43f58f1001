"""Cases 50 to 54, and others of their kinds: a draft reads the dive, or asks what it must."""

import numpy as np
import pandas as pd
import pymap3d
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.commands import auv_nav, distances_m, replayed
from support.shared import shared
from support.tables import (
    ANGLES,
    PLACE,
    VELOCITY,
    assert_is_the_dive,
    dive,
    drafted,
    generator,
    read_by_draft,
    save,
)

from auv_nav.logs import detect
from auv_nav.logs.detect import read_log

NAV, DOPPLER, GNSS = "nav.csv", "doppler.csv", "gnss.csv"
DAY_S, GPS_S = 86400, 315964800 - 18


def swapped(tables, file, old, new):
    return {**tables, file: tables[file].drop(columns=old).assign(**new)}


def retimed(tables, written):
    def one(table):
        times = pd.to_datetime((table.time * 1000).round().astype("int64"), unit="ms")
        return pd.concat([pd.DataFrame(written(times, table.time)), table.iloc[:, 1:]], axis=1)

    return {name: one(table) for name, table in tables.items()}


def text(style, cut=None):
    return lambda t, s: {"Time": t.dt.strftime(style).str[:cut]}


@pytest.fixture(scope="module")
def track_of(tmp_path_factory):
    tracks = {}

    def track_of(case):
        if case not in tracks:
            folder = tmp_path_factory.mktemp(case)
            log = generator()["write"](case, folder)
            options = "--vehicle", drafted(log)[1], "--no-smooth"
            tracks[case] = replayed(log, folder / "out", *options)
        return tracks[case]

    return track_of


CASES = (
    "hemisphere hemisphere_one_way dms utm local_xy uvw knots knots_xyz two_axis_dvl earth_dvl "
    "earth_dvl_xyz no_lock_32768 no_lock_9999 quaternion hhmmss boot_ms excel_days seconds_of_day "
    "sec_nanosec time_of_day zipped own_track"
)


@pytest.mark.parametrize("case", CASES.split())
def test_each_case_gives_the_track_of_its_control(track_of, case):
    control = "one_way" if "one_way" in case else "no_lock_empty" if "lock" in case else "plain"
    (track, summary), (expected, _) = track_of(case), track_of(control)
    undated = case in ("hhmmss", "boot_ms", "seconds_of_day")
    assert any("`start: 2026-05-23" in warning for warning in summary["warnings"]) == undated
    if undated:  # whose declination is that of the day on which the test runs
        track = track.assign(time_s=track.time_s - track.time_s[0] + expected.time_s[0])
    assert_allclose(track.time_s, expected.time_s, 0, 1e-3)
    limit_m = 1.5 if undated else 0.3 if case == "two_axis_dvl" else 0.05
    assert distances_m(track.dropna(subset="lat_deg"), expected).max() < limit_m
    assert (summary["estimator"], summary["mistakes"]) == ("fusion", [])


CLOCKS = {
    "iso": text("%Y-%m-%dT%H:%M:%S.%fZ"),
    "us": text("%m/%d/%Y %H:%M:%S.%f"),
    "us 12-hour": text("%m/%d/%y %I:%M:%S.%f %p"),
    "iso 12-hour": text("%Y-%m-%d %I:%M:%S.%f %p"),
    "british": text("%d/%m/%Y %H:%M:%S.%f"),
    "german": text("%d.%m.%Y %H:%M:%S,%f"),
    "matlab text": text("%d-%b-%Y %H:%M:%S.%f"),
    "ctime": text("%a %b %d %H:%M:%S.%f %Y"),
    "packed": text("%Y%m%dT%H%M%S.%f"),
    "packed number": text("%Y%m%d%H%M%S.%f", 17),
    "day of year text": text("%Y-%j %H:%M:%S.%f"),
    "zone in title": lambda t, s: {"Time (UTC-3)": t - pd.Timedelta(hours=3)},
    "date, time": lambda t, s: {"Date": t.dt.date, "Time": t.dt.strftime("%H:%M:%S.%f")},
    "time, us date": lambda t, s: {
        "Time": t.dt.strftime("%I:%M:%S.%f %p"), "Date": t.dt.strftime("%m/%d/%Y"),
    },
    "nmea": lambda t, s: {
        "utc": t.dt.strftime("%H%M%S.%f").astype(float),
        "date": t.dt.strftime("%d%m%y").astype(int),
    },
    "date, seconds": lambda t, s: {"date": t.dt.strftime("%Y%m%d"), "seconds": s % DAY_S},
    "half of the day": lambda t, s: {
        "Date": t.dt.date, "Time": t.dt.strftime("%I:%M:%S.%f"), "AM/PM": t.dt.strftime("%p"),
    },
    "excel date, time": lambda t, s: {"Date": s // DAY_S + 25569, "Time": s % DAY_S / DAY_S},
    "date held": lambda t, s: {"Date": "2026-07-02", "Time": t.dt.strftime("%H:%M:%S.%f")},
    "text, ms": lambda t, s: {"Time": t.dt.floor("s"), "ms": t.dt.microsecond // 1000},
    "calendar": lambda t, s: {
        "Year": t.dt.year, "Month": t.dt.month, "Day": t.dt.day,
        "Hour": t.dt.hour, "Minute": t.dt.minute, "Second": s % 60,
    },
    "calendar, short": lambda t, s: {
        "YY": 26, "MM": t.dt.month, "DD": t.dt.day, "hh": t.dt.hour, "min": t.dt.minute,
        "ss": t.dt.second, "msec": t.dt.microsecond // 1000,
    },
    "year, day": lambda t, s: {"year": 2026, "doy": (s / DAY_S - 20453).map(repr)},
    "gps week": lambda t, s: {
        "GPS Week": (s - GPS_S) // (7 * DAY_S), "GPS TOW": (s - GPS_S) % (7 * DAY_S),
    },
    "gps week, ms": lambda t, s: {
        "week": (s - GPS_S) // (7 * DAY_S), "iTOW": (s - GPS_S) % (7 * DAY_S) * 1000,
    },
    "ros": lambda t, s: {"header.stamp.secs": s // 1, "header.stamp.nsecs": s % 1 * 1e9},
    "timeval": lambda t, s: {"tv_sec": s // 1, "tv_usec": s % 1 * 1e6},
    "rostopic": lambda t, s: {"%time": (s * 1000).round().astype("int64") * 10**6},
    "unix us": lambda t, s: {"timestamp": (s * 1e6).round().astype("int64")},
    "datenum": lambda t, s: {"time": (s / DAY_S + 719529).map(repr)},
    "julian": lambda t, s: {"JD": (s / DAY_S + 2440587.5).map(repr)},
    "mjd": lambda t, s: {"MJD": (s / DAY_S + 40587).map(repr)},
    "labview": lambda t, s: {"Time": s + 2082844800},
}  # fmt: skip
UNDATED = {
    "time of day": text("%H:%M:%S.%f"),
    "12-hour": text("%I:%M:%S.%f %p"),
    "minutes": text("%M:%S.%f"),
    "h, min, s": lambda t, s: {"hour": t.dt.hour, "minute": t.dt.minute, "second": s % 60},
    "hhmmssmmm": text("%H%M%S%f", 9),
    "share of day": lambda t, s: {"Time": s % DAY_S / DAY_S},
    "ms of day": lambda t, s: {"time": (s % DAY_S * 1000).round()},
    "hours of day": lambda t, s: {"Time (h)": s % DAY_S / 3600},
    "time of week": lambda t, s: {"tow": (s - GPS_S) % (7 * DAY_S)},
    "us since boot": lambda t, s: {"timestamp": ((s - 1783035000) * 1e6).round()},
    "micros wrap": lambda t, s: {"micros": ((s - 1783036800) * 1e6).round() % 2**32},
    "elapsed": lambda t, s: {"t": s - 1783036710},
}


@pytest.mark.parametrize("clock", [*CLOCKS, *UNDATED])
def test_clocks(tmp_path, clock):
    log = read_by_draft(save(retimed(dive(), {**CLOCKS, **UNDATED}[clock]), tmp_path / "log"))
    assert_is_the_dive(log, dated=clock in CLOCKS)
    assert any("there is no date" in note for note in log.notes) == (clock in UNDATED)


@pytest.mark.parametrize("source", ["folder", "comment", "table"])
def test_a_time_of_day_takes_its_date_from_elsewhere(tmp_path, source):
    tables = retimed(dive(), UNDATED["time of day"])
    tables["z_gnss.csv"] = tables[GNSS].tail(5)  # which begins after midnight
    tables["z_gnss.csv"], tables[GNSS] = tables[GNSS].head(-5), tables["z_gnss.csv"]
    tables = {name.replace("z_gnss", "gnss_1"): table for name, table in tables.items()}
    if source == "comment":
        tables[NAV] = "# Dive of 2026-07-02\n" + tables[NAV].to_csv(index=False)
    if source == "table":
        tables[NAV] = dive()[NAV]
    folder = tmp_path / ("dive_20260702" if source == "folder" else "log")
    assert_is_the_dive(read_by_draft(save(tables, folder)))


def sexagesimal(degrees, style):
    minutes = abs(degrees) % 1 * 60
    return style.format(d=int(abs(degrees)), m=minutes, mi=int(minutes), s=minutes % 1 * 60)


def written(lat_style, lon_style):
    return lambda lat, lon: {
        "Lat": lat.apply(sexagesimal, style=lat_style),
        "Lon": lon.apply(sexagesimal, style=lon_style),
    }


def projected(code, lat, lon):
    return pyproj.Transformer.from_crs(4326, code).transform(lat.to_numpy(), lon.to_numpy())


def ddmm(degrees):
    return abs(degrees) // 1 * 100 + abs(degrees) % 1 * 60


PLACES = {
    "letter first": written("S{d} {m:.6f}", "W{d:03} {m:.6f}"),
    "colons": written("{d}:{mi}:{s:.4f} S", "{d}:{mi}:{s:.4f} W"),
    "signed": written("-{d}° {mi}' {s:.4f}\"", "-{d}° {mi}' {s:.4f}\""),
    "dms letters": written("{d}d{mi}m{s:.4f}sS", "{d}d{mi}m{s:.4f}sW"),
    "packed seconds": written("-{d}{mi:02}{s:07.4f}", "-{d}{mi:02}{s:07.4f}"),
    "packed, letter": written("{d}{m:09.6f}S", "{d:03}{m:09.6f}W"),
    "suffix": lambda lat, lon: {"lat": (-lat).map("{}° S".format), "lng": (-lon).map("{}W".format)},
    "nmea": lambda lat, lon: {"lat": ddmm(lat), "lat_dir": "S", "lon": ddmm(lon), "lon_dir": "W"},
    "words": lambda lat, lon: {"lat": -lat, "lon": -lon, "NS": "South", "EW": "West"},
    "in title": lambda lat, lon: {"Latitude (°S)": -lat, "lon_deg_W": -lon},
    "split": lambda lat, lon: {
        "lat_deg": lat.astype(int), "lat_min": -lat % 1 * 60,
        "lon_deg": lon.astype(int), "lon_min": -lon % 1 * 60,
    },
    "e7": lambda lat, lon: {"lat": (lat * 1e7).round(), "lon": (lon * 1e7).round()},
    "radians": lambda lat, lon: {"lat": np.radians(lat), "lon": np.radians(lon)},
    "decoys": lambda lat, lon: {"Next Lat": -23.1, "Next Long": -43.1, "Lat": lat, "Long": lon},
    "zone, side": lambda lat, lon: {
        **dict(zip(("Easting", "Northing"), projected(32723, lat, lon), strict=True)),
        "Zone": 23, "Hemisphere": "S",
    },
    "zone in title": lambda lat, lon: dict(
        zip(("x_utm23S", "y_utm23S"), projected(32723, lat, lon), strict=True)
    ),
    "epsg in title": lambda lat, lon: dict(
        zip(("E (EPSG:31983)", "N (EPSG:31983)"), projected(31983, lat, lon), strict=True)
    ),
}  # fmt: skip


@pytest.mark.parametrize("form", PLACES)
def test_places(tmp_path, form):
    tables = dive()
    new = PLACES[form](tables[GNSS].lat_deg, tables[GNSS].lon_deg)
    assert_is_the_dive(read_by_draft(save(swapped(tables, GNSS, PLACE, new), tmp_path / "log")))


def local(tables, titles, comment=""):
    metres = pymap3d.geodetic2ned(*tables[GNSS][PLACE].to_numpy().T, 0, -23.0, -43.1, 0)[:2]
    tables = swapped(tables, GNSS, PLACE, dict(zip(titles, metres, strict=True)))
    return {**tables, GNSS: comment + tables[GNSS].to_csv(index=False)}


@pytest.mark.parametrize("titles", [("north", "east"), ("x", "y"), ("pos_y", "pos_x")])
def test_local_metres_whichever_way_x_runs(tmp_path, titles):
    tables = local(dive(), titles, "# Origin: lon 43.1 W, lat 23.0 S\n")
    assert_is_the_dive(read_by_draft(save(tables, tmp_path / "log")))


ENU, FLU = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])


def rotations(tables, earth=None, declination_deg=0):
    angles = tables[NAV][ANGLES].to_numpy() + np.array([0, 0, declination_deg])
    turns = Rotation.from_euler("xyz", angles, degrees=True)
    return turns if earth is None else Rotation.from_matrix(earth @ turns.as_matrix() @ FLU)


def named(titles, columns):
    return dict(zip(titles.split(), np.asarray(columns).T, strict=True))


ATTITUDES = {
    "radians": lambda d: named("phi theta psi", np.radians(d[NAV][ANGLES])),
    "centidegrees": lambda d: named("Roll Pitch Hdg", (d[NAV][ANGLES] * 100).round()),
    "units in cells": lambda d: named("Roll Pitch Hdg", d[NAV][ANGLES].astype(str) + "°"),
    "enu yaw": lambda d: named("roll pitch yaw", rotations(d, ENU).as_euler("xyz")),
    "nwu yaw": lambda d: named("roll pitch yaw", rotations(d, FLU).as_euler("xyz", degrees=True)),
    "enu quaternion": lambda d: named("qx qy qz qw", rotations(d, ENU).as_quat()),
    "nwu quaternion": lambda d: named("quat_x quat_y quat_z quat_w", rotations(d, FLU).as_quat()),
    "ros": lambda d: named(
        "orientation.x orientation.y orientation.z orientation.w", rotations(d, ENU).as_quat()
    ),
    "numbered": lambda d: named("q[1] q[2] q[3] q[0]", rotations(d).as_quat()),
    "scalar last": lambda d: named("q1 q2 q3 q4", rotations(d).as_quat()),
    "inverse": lambda d: named("qx qy qz qw", rotations(d).inv().as_quat()),
    "decoys": lambda d: {
        **dict.fromkeys(("Fin Roll", "Pitch Goal", "Next Heading", "roll_rate"), d[NAV].depth_m),
        **dict.fromkeys(("GPS Heading", "Water Depth", "heading_std"), d[NAV].depth_m + 3),
        **named("xsens_roll xsens_pitch xsens_heading", d[NAV][ANGLES]),
    },
}


@pytest.mark.parametrize("form", ATTITUDES)
def test_attitudes(tmp_path, form):
    seed = 1 + len(form) % 3
    tables = swapped(dive(seed), NAV, ANGLES, ATTITUDES[form](dive(seed)))
    assert_is_the_dive(read_by_draft(save(tables, tmp_path / "log")), seed)


def body(tables):
    return tables[DOPPLER][VELOCITY].to_numpy(copy=True)


def earth(tables, declination_deg=-23):
    return rotations(tables, None, declination_deg)[::2].apply(body(tables))


VELOCITIES = {
    "mm/s": lambda d: named("BT_VelX BT_VelY BT_VelZ", body(d) * 1000),
    "cm/s": lambda d: named("vx vy vz", body(d) * 100),
    "knots unstated": lambda d: named("vx vy vz", body(d) / 0.514444),
    "ft/s": lambda d: named("x(ft/s) y(ft/s) z(ft/s)", body(d) / 0.3048),
    "surge": lambda d: named("surge_mps sway_mps heave_mps", body(d)),
    "port, up": lambda d: named("vel_fwd vel_port vel_up", body(d) @ FLU),
    "ship's": lambda d: named("vel1 vel2 vel3", body(d) @ ENU),
    "the bottom's": lambda d: named("vx vy vz", -body(d)),
    "ros": lambda d: named("twist.linear.x twist.linear.y twist.linear.z", body(d) @ FLU),
    "ned": lambda d: named("vn ve vd", earth(d)),
    "magnetic": lambda d: named("VelNorth VelEast VelDown", earth(d, 0)),
    "u east": lambda d: named("u v w", earth(d) @ ENU),
    "level": lambda d: named("east_vel north_vel", (earth(d) @ ENU)[:, :2]),
    "two axes": lambda d: named("u v", body(d)[:, :2]),
}


@pytest.mark.parametrize("form", VELOCITIES)
def test_velocities(tmp_path, form):
    seed = 1 + len(form) % 3
    tables = swapped(dive(seed), DOPPLER, VELOCITY, VELOCITIES[form](dive(seed)))
    log = read_by_draft(save(tables, tmp_path / "log"))
    assert_is_the_dive(log, seed, speed_m_s=0.1 if form in ("level", "two axes") else 2e-3)


@pytest.mark.parametrize("mark", [9999, 99.99, -999.25, 32767, 1e35, "ERR", "flag"])
def test_marks_of_no_data(tmp_path, mark):
    tables = dive()
    lost = tables[DOPPLER].index % 3 == 1
    cells = body(tables).astype(object)
    cells[lost] = 0.3 if mark == "flag" else mark
    flag = {"lock": np.where(lost, "V", "A")} if mark == "flag" else {}
    tables = swapped(tables, DOPPLER, VELOCITY, {**named("vx vy vz", cells), **flag})
    dvl = read_by_draft(save(tables, tmp_path / "log")).streams["dvl"]["ground_frd_m_s"]
    assert_allclose(dvl[np.isfinite(dvl).all(axis=1)], body(dive())[~lost])


@pytest.mark.parametrize("filler", ["empty", "held", "zero"])
def test_one_wide_table(tmp_path, filler):
    nav, doppler, gnss = dive().values()
    wide = nav.merge(doppler, "left", "time").merge(gnss.assign(sats=9), "left", "time")
    if filler != "empty":
        wide[VELOCITY] = wide[VELOCITY].ffill()
        wide[[*PLACE, "sats"]] = wide[[*PLACE, "sats"]].ffill(limit=3 if filler == "zero" else None)
    wide.fillna(0 if filler == "zero" else np.nan).assign(volts=14.2).to_csv(
        tmp_path / "dive.txt", sep=";", decimal=",", index=False
    )
    said, draft = drafted(tmp_path / "dive.txt")
    assert "Columns of numbers not used in dive.txt: volts\n" in said
    assert "# Not used: volts\n" in draft.read_text()
    assert_is_the_dive(read_log(tmp_path / "dive.txt", draft))


def test_rows_above_and_below_the_header(tmp_path):
    tables = dive()
    rows = tables[NAV].assign(depth_m=tables[NAV].depth_m * 100).to_csv(index=False, header=False)
    head = "Logger,7,Dive,2,Rio\nstamp,roll,pitch,hdg,depth\ns,deg,deg,deg,cm\n,Smp,Smp,Smp,Avg\n"
    tables = {f"ship_trial_{name}": table for name, table in {**tables, NAV: head + rows}.items()}
    assert_is_the_dive(read_by_draft(save(tables, tmp_path / "log")))


def test_a_mission_folder_with_one_table_of_its_own_and_results_beside_it(tmp_path):
    nav, doppler, gnss = (t.rename(columns={"time": "time_s"}) for t in dive().values())
    tables = {"attitude.csv": nav.iloc[:, :4], "depth.csv": nav.iloc[:, [0, 4]], "fix.csv": gnss}
    tables |= {"a50_1.csv": doppler[:150], "a50_2.csv": doppler[150:], "truth.csv": gnss}
    folder = save(tables, tmp_path / "log")
    draft = drafted(folder)[1]
    first = draft.read_text()
    assert first.count("file:") == 2
    assert_is_the_dive(read_log(folder, draft))
    replayed(folder, folder, "--vehicle", draft, "--estimator", "dr")
    draft.unlink()
    assert drafted(folder)[1].read_text() == first


def test_an_imu_and_a_pressure_are_judged_by_their_size(tmp_path):
    tables = dive()
    nav, turns = tables[NAV], rotations(tables)
    rates = np.degrees((turns[:-1].inv() * turns[1:]).as_rotvec()) / 0.25
    rates, forces = np.vstack([rates, rates[-1]]), turns.inv().apply([0, 0, -1.0])
    columns = named("gx gy gz ax ay az", np.hstack([rates @ FLU, forces @ FLU]))
    tables = swapped(tables, NAV, ["depth_m"], {**columns, "pressure": 1013 + 100 * nav.depth_m})
    log = read_by_draft(save(tables, tmp_path / "log"))
    assert_allclose(np.degrees(log.streams["imu"]["gyro_frd_rad_s"]), rates, 0, 1e-9)
    assert_allclose(log.streams["imu"]["accel_frd_m_s2"], 9.80665 * forces, 0, 1e-9)
    assert_allclose(log.streams["pressure"]["pressure_Pa"], 101300 + 1e4 * nav.depth_m)


@pytest.mark.parametrize("unit_m", [-1, 0.3048, 0.01])
def test_a_depths_unit_is_judged_by_the_dvl(tmp_path, unit_m):
    tables = swapped(dive(), NAV, ["depth_m"], {"depth": dive()[NAV].depth_m / unit_m})
    assert_is_the_dive(read_by_draft(save(tables, tmp_path / "log")))


def test_a_heading_that_only_fits_as_a_true_one(tmp_path):
    tables = dive()
    tables[NAV]["heading_deg"] -= 23
    log = read_by_draft(save(tables, tmp_path / "log"))
    assert log.vehicle.sensor("attitude").settings.north == "geographic"


@pytest.mark.parametrize("yaw_deg", [90, -90])
def test_a_dvl_across_the_hull_is_not_read_as_its_mirror_image_unsaid(tmp_path, yaw_deg):
    turned = Rotation.from_euler("z", -yaw_deg, degrees=True).apply(body(dive()))
    tables = swapped(dive(), DOPPLER, VELOCITY, named("vx vy vz", turned))
    _, draft = drafted(save(tables, tmp_path / "log"))
    (line,) = (line for line in draft.read_text().splitlines() if "velocity:" in line)
    assert "check: " in line and "mounting_deg" in line and "bear this out" not in line


def test_a_turned_dvl_is_not_taken_for_another_north(tmp_path):
    turned = Rotation.from_euler("z", -45, degrees=True).apply(body(dive()))
    tables = swapped(dive(), DOPPLER, VELOCITY, named("vx vy vz", turned))
    said, draft = drafted(save(tables, tmp_path / "log"))
    assert "set `dvl.mounting_deg: [0, 0, " in said
    log = read_log(tmp_path / "log", draft)
    assert log.vehicle.sensor("attitude").settings.north == "magnetic"
    assert_allclose(log.streams["dvl"]["ground_frd_m_s"], turned)


def test_the_depth_under_a_boat_is_not_its_own(tmp_path):
    nav, doppler, gnss = dive().values()
    tables = {NAV: nav.assign(depth_m=8 + np.sin(nav.time / 9)), DOPPLER: doppler, GNSS: gnss}
    said, draft = drafted(save(tables, tmp_path / "log"))
    assert "is taken as the water's depth" in said
    assert "depth" not in read_log(tmp_path / "log", draft).streams


def without_fixes(tables):
    return {name: table for name, table in tables.items() if name != GNSS}


def utm(tables, **more):
    metres = projected(32723, tables[GNSS].lat_deg, tables[GNSS].lon_deg)
    return swapped(tables, GNSS, PLACE, {"easting": metres[0], "northing": metres[1], **more})


def in_one_day(tables):
    return {name: table.assign(time=table.time - 3600) for name, table in tables.items()}


QUESTIONS = {
    "zone.value": (utm, "23 south"),
    "zone.value ": (lambda d: utm(d, zone=23), "23 south"),
    "fix.origin": (lambda d: local(d, ("north_m", "east_m")), "[-23.0, -43.1]"),
    "time.start": (
        lambda d: {**d, NAV: d[NAV].assign(time=d[NAV].time - 1783036710)},
        "2026-07-02T23:58:30Z",
    ),
    "time.format": (lambda d: retimed(in_one_day(d), CLOCKS["us"]), None),
    "quaternion.axes": (
        lambda d: without_fixes(swapped(d, NAV, ANGLES, ATTITUDES["enu quaternion"](d))),
        None,
    ),
}


@pytest.mark.parametrize("key", QUESTIONS)
def test_what_the_file_cannot_tell_is_asked(tmp_path, key):
    change, answer = QUESTIONS[key]
    said, draft = drafted(folder := save(change(dive()), tmp_path / "log"))
    refusal = auv_nav("replay", folder, "--vehicle", draft, "-o", tmp_path / "out", status=1)
    for words in (said, refusal):
        assert f"{key.strip()} is yours to fill in" in words
    if answer:
        before, rest = draft.read_text().split('"? ')
        draft.write_text(before + answer + rest.split('"', 1)[1])
        assert_is_the_dive(read_log(folder, draft))


def test_fixes_that_have_lost_their_signs_are_not_made_to_fit(tmp_path):
    tables = dive()
    tables[GNSS][PLACE] = tables[GNSS][PLACE].abs()
    said, draft = drafted(save(tables, tmp_path / "log"))
    assert "fix lies south and west, and lacks its minus sign" in said
    assert_allclose(
        read_log(tmp_path / "log", draft).streams["dvl"]["ground_frd_m_s"], body(tables)
    )


def test_the_earths_axes_in_a_mission_folder_are_named(tmp_path):
    tables = swapped(dive(), DOPPLER, VELOCITY, named(" ".join(VELOCITY), earth(dive())))
    nav, doppler, gnss = (t.rename(columns={"time": "time_s"}) for t in tables.values())
    folder = save({"attitude.csv": nav, "dvl.csv": doppler, "fix.csv": gnss}, tmp_path / "log")
    assert "unit: m_s, axes: ned}}}` to the vehicle file" in auv_nav("inspect", folder)


@pytest.fixture
def as_tables(monkeypatch):
    monkeypatch.setattr(detect, "FORMATS", [each for each in detect.FORMATS if each.is_tables])

    def read(name, folder):
        auv_nav("inspect", shared(name), "-o", folder / "draft.yaml")
        return read_log(shared(name), folder / "draft.yaml")

    return read


def test_a_real_log_with_fins_and_goals(tmp_path, as_tables):
    log = as_tables("data/raw/iver/test.log", tmp_path)
    theirs = pd.read_csv(shared("data/raw/iver/test.log"), sep=";")
    for name, title in (("roll", "Roll Angle"), ("heading", "C True Heading")):
        assert_allclose(np.degrees(log.streams["attitude"][f"{name}_rad"]), theirs[title])
    assert_allclose(log.streams["depth"]["depth_m"], theirs["DFS Depth (m)"])
    assert (
        log.streams["depth"]["time_s"][1501] == pd.Timestamp("2016-07-13T16:52:50.84Z").timestamp()
    )
    assert log.vehicle.sensor("attitude").settings.north == "geographic"


def test_a_real_log_of_a_lakes_depth(tmp_path, as_tables):
    log = as_tables("data/raw/caputh/20250117163514.sum", tmp_path)
    assert sorted(log.streams) == ["attitude", "fix"]
    first = log.streams["fix"][0]
    assert first["time_s"] == pd.Timestamp("2025-01-17T16:35:16Z").timestamp()
    assert_allclose(
        np.degrees([first["lat_rad"], first["lon_rad"]]), [52.341236, 12.993475], 0, 1e-6
    )


@pytest.mark.parametrize(
    "header",
    [
        "time_utc|rollDeg|pitchDeg|headingDeg|depthM|velX|velY|velZ|latDeg|lonDeg",
        "PosixTime|AHRS.Roll|AHRS.Pitch|AHRS.Yaw|Bar30.Depth|A50.vx|A50.vy|A50.vz|GPS.Lat|GPS.Lng",
        "t|Roll|Pitch|Mag Heading|z|Surge|Sway|Heave|Lat [deg N]|Lon [deg E]",
        "t|eulerX|eulerY|eulerZ|dpt|Bottom Track X|Bottom Track Y|Bottom Track Z|Lat.|Lon.",
        "rostime|ROLLANGLE|PITCHANGLE|YAWDEG|DEPTH|DVLVELX|DVLVELY|DVLVELZ|GPSLAT|GPSLONGITUDE",
        "Zeit|Roll|Pitch|Heading|Tiefe|vfwd|vstbd|vdown|Breite|Länge",
    ],
)
def test_titles(tmp_path, header):
    nav, doppler, gnss = dive().values()
    wide = nav.merge(doppler, "left", "time").merge(gnss, "left", "time")
    wide.set_axis(header.split("|"), axis=1).to_csv(tmp_path / "dive.csv", index=False)
    assert_is_the_dive(read_by_draft(tmp_path / "dive.csv"))
