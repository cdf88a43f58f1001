"""An Iver's log: a real one, and written ones that dive."""

import gzip

import numpy as np
import pandas as pd
import pymap3d
import pytest
from numpy.testing import assert_allclose
from support.commands import auv_nav, replayed
from support.damage import damaged, survivors
from support.shared import shared

from auv_nav.errors import InputError
from auv_nav.logs.detect import format_of, read_log
from auv_nav.logs.formats import survey_text

REAL = "data/raw/iver/test.log"
START = pd.Timestamp("2021-03-04 23:58:00.25")
ROWS = 400


def mission(**more):
    """East at 1 m/s, with a dive in which its own guess runs 20 % fast."""
    since_s = np.arange(float(ROWS))
    depth_m = np.interp(since_s, [100, 120, 280, 300], [0, 4, 4, 0])
    under = depth_m > 0.3
    east_m = since_s + 0.2 * np.cumsum(under) * under
    lat_deg, lon_deg, _ = pymap3d.enu2geodetic(east_m, *np.zeros((2, ROWS)), 25.9, -80.1, 0)
    times = START + pd.to_timedelta(since_s, "s")
    noise = np.random.default_rng(0).normal(size=(3, ROWS))
    return pd.DataFrame(
        {
            "Latitude": lat_deg,
            "Longitude": lon_deg,
            "Time": times.strftime("%H:%M:%S.%f").str[:-4],
            "Date": [f"{t.month}/{t.day}/{t.year}" for t in times],
            "Number of Sats": np.where(under, 0, 8),
            "GPS Speed (Kn)": pd.Series(1.94 + 0.1 * noise[0]).mask(under).ffill().round(3),
            "GPS True Heading": 90,
            "GPS Magnetic Variation": -7,
            "HDOP": np.where(under, 99.99, 1.1),
            "C Magnetic Heading": (97 + 0.2 * noise[1]).round(1),
            "C True Heading": (90 + 0.2 * noise[1]).round(1),
            "Pitch Angle": (0.1 * noise[2] - np.degrees(np.arctan(np.gradient(depth_m)))).round(2),
            "Roll Angle": 0.0,
            "DFS Depth (m)": depth_m.round(2),
            "Total Water Column (m)": 12.0,
            "Vehicle Speed (kn)": 2.33,
            "Motor Speed CMD": 185,
            "Next Heading": 10,
            "Fin Roll": 3,
            **more,
        }
    )


def saved(path, frame, **style):
    frame.assign(**{"": ""}).to_csv(path, index=False, **{"sep": ";", **style})
    return path


def assert_same(log, other):
    assert log.streams.keys() == other.streams.keys()
    for name, block in log.streams.items():
        for field in block.dtype.names:
            assert_allclose(block[field], other.streams[name][field], 1e-14, 1e-9)


def test_the_real_log_decodes_to_its_cells():
    log = read_log(shared(REAL))
    time_s = pd.Timestamp("2016-07-13 16:52:50.84Z").timestamp()
    row = {n: b[np.abs(b["time_s"] - time_s) < 1e-3][0] for n, b in log.streams.items()}
    assert len(log.onboard) == len(log.streams["attitude"]) == 3003 and "dvl" not in log.streams
    place_deg = np.degrees(row["fix"][["lat_rad", "lon_rad"]].item())
    assert_allclose(place_deg, (33.4454989080956, -118.485785363371), 1e-14)
    assert_allclose(
        np.degrees(row["attitude"][["pitch_rad", "heading_rad"]].item()), (-1.06, 286.6)
    )
    assert row["depth"]["depth_m"] == 0.01 and row["speed"]["rpm"] == 10 * (189 - 128)
    assert np.isnan(log.streams["speed"]["speed_m_s"]).all()  # that column is the GPS's
    table_deg = log.vehicle.sensor("attitude").settings.deviation_deg
    true_deg = 286.6 + np.interp(286.6, np.arange(0, 360, 10), table_deg) + 12.045
    assert true_deg == pytest.approx(299.83, abs=0.2)
    # A wave covers the mast in one line, and the vehicle reckons for six more.
    assert not np.isin(log.onboard["time_s"][1554:1561], log.streams["fix"]["time_s"]).any()
    assert len(log.streams["fix"]) > 2980


def test_the_real_log_is_navigated_with_half_of_its_fixes_withheld(tmp_path):
    _, summary = replayed(shared(REAL), tmp_path, "--withhold-fixes", "1167:2616", "--no-smooth")
    assert summary["estimator"] == "fusion" and not summary["mistakes"]
    assert summary["error"]["max_m"] < 90.3  # of dead reckoning with a fitted offset and scale
    assert summary["error"]["inside_95_percent"] > 90


@pytest.mark.parametrize("stale", [{}, {"Number of Sats": 8, "HDOP": 1.1}, {"GPS Speed (Kn)": 2}])
def test_its_guess_under_water_is_no_fix(tmp_path, stale):
    log = read_log(saved(tmp_path / "a.log", mission(**stale)))
    since_s = log.streams["fix"]["time_s"] - START.timestamp()
    assert not ((since_s > 101.5) & (since_s < 298.5)).any() and len(since_s) > 195
    assert len(log.onboard) == ROWS and not log.vehicle.sensor("attitude").settings.deviation_deg


@pytest.mark.parametrize("titles", ["X Speed (m/s)", "DVL-XSpeed", "DVL Velocity X (m/s)"])
def test_a_dvl_carries_it_through_the_dive(tmp_path, titles):
    frame = mission()
    speed_m_s = np.hypot(1, np.gradient(frame["DFS Depth (m)"]))
    lock = np.r_[np.full(200, 2), 0, 0, 1, np.full(ROWS - 203, 2)]
    frame[titles], frame[titles.replace("X", "Y")] = np.where(lock, speed_m_s, 999.99), 0.0
    frame["DVL-FixType"] = lock
    dvl = read_log(path := saved(tmp_path / "a.log", frame)).streams["dvl"]
    assert np.isnan(dvl["ground_frd_m_s"][200:203]).all()
    assert np.flatnonzero(np.isfinite(dvl["water_frd_m_s"][:, 0])).tolist() == [202]
    assert_allclose(dvl["ground_frd_m_s"][110], (speed_m_s[110], 0, 0), atol=0.01)
    _, summary = replayed(path, tmp_path / "out", "--no-smooth")
    assert summary["surfacings"][0]["jump_m"] < 5 and not summary["mistakes"]


def _in_feet(frame):
    return frame.assign(**{"DFS Depth (ft)": frame.pop("DFS Depth (m)") / 0.3048})


def _restamped(date, time):
    def restamp(frame):
        times = START + pd.to_timedelta(frame.index, "s")
        return frame.assign(Date=times.strftime(date), Time=times.strftime(time))

    return restamp


@pytest.mark.parametrize(
    ("change", "style"),
    [
        (_in_feet, {}),
        (_restamped("%d/%m/%Y", "%H:%M:%S.%f"), {}),
        (_restamped("%d.%m.%Y", "%H:%M:%S,%f"), {"decimal": ","}),
        (_restamped("%Y-%m-%d", "%I:%M:%S.%f %p"), {"sep": ","}),
        (_restamped("%m/%d/%y", "%H:%M:%S.%f"), {"sep": "\t", "encoding": "utf-16"}),
        (lambda frame: frame.iloc[:, ::-1].rename(columns=str.upper), {"quoting": 1}),
    ],
)
def test_other_styles_give_the_same_samples(tmp_path, change, style):
    plain = read_log(saved(tmp_path / "a.log", mission()))
    assert plain.start_s == START.timestamp() and plain.end_s - plain.start_s == ROWS - 1
    assert_same(read_log(saved(tmp_path / "b.csv", change(mission()), **style)), plain)


def test_an_ambiguous_date_follows_the_files_name(tmp_path):
    for name, day in (("a.log", "2021-03-04"), ("20210403-235800-a.log", "2021-04-03")):
        log = read_log(saved(tmp_path / name, mission()[:100]))
        assert log.start_s == pd.Timestamp(f"{day} 23:58:00.25").timestamp()
        assert any("month first" in note for note in log.notes) == (name == "a.log")


def test_times_that_a_spreadsheet_cut_to_minutes_still_run_on(tmp_path):
    frame = mission()
    log = read_log(saved(tmp_path / "a.csv", frame.assign(Time=frame["Time"].str[3:]), sep=","))
    assert_allclose(np.diff(log.streams["depth"]["time_s"]), 1)
    assert "lost their hour" in log.notes[0]


@pytest.mark.parametrize("zone", ["America/New_York", "-05:00"])
def test_a_stated_zone_gives_utc(tmp_path, zone):
    (tmp_path / "vehicle.yaml").write_text(f'origin.time_zone: "{zone}"')
    log = read_log(saved(tmp_path / "a.log", mission()))
    assert log.start_s == log.onboard["time_s"][0] == START.timestamp() + 5 * 3600
    (tmp_path / "vehicle.yaml").write_text("origin.time_zone: Atlantis")
    with pytest.raises(InputError, match="time_zone: 'Atlantis' is no time zone"):
        read_log(tmp_path / "a.log")


def test_a_folder_of_logs_and_joined_logs_are_one_mission(tmp_path):
    whole, logs = read_log(saved(tmp_path / "whole.log", mission())), tmp_path / "iver" / "Logs"
    logs.mkdir(parents=True)
    first = saved(logs / "1.log", mission()[:50]).read_bytes()
    second = saved(logs / "2.log", _in_feet(mission()[50:].copy())).read_bytes()
    (logs / "errors.log").write_text("12:00 started\n")
    assert_same(read_log(logs.parent), whole)
    (tmp_path / "joined.log.gz").write_bytes(gzip.compress(first + second))
    assert_same(read_log(tmp_path / "joined.log.gz"), whole)


def test_a_mission_folder_may_keep_the_log_that_it_came_from(tmp_path):
    auv_nav("convert", saved(tmp_path / "a.log", mission()), tmp_path / "folder")
    saved(tmp_path / "folder" / "a.log", mission())
    assert format_of(tmp_path / "folder")[0].is_tables
    assert read_log(tmp_path / "folder").vehicle.sensor("speed").settings.m_s_per_rpm


def test_a_column_map_that_names_it_still_reads_it(tmp_path):
    saved(tmp_path / "a.log", mission())
    (tmp_path / "vehicle.yaml").write_text(
        "table:\n  file: a.log\n  time: {column: [Date, Time], format: '%m/%d/%Y %H:%M:%S.%f'}\n"
        "  speed: {speed: {column: Vehicle Speed (kn), unit: kn}}\n"
    )
    for path in (tmp_path, tmp_path / "a.log"):
        log = read_log(path)
        assert list(log.streams) == ["speed"]
        assert_allclose(log.streams["speed"]["speed_m_s"], 2.33 * 1852 / 3600)


def test_damaged_lines_are_counted_and_left_out(tmp_path):
    lines = saved(tmp_path / "a.log", mission()).read_bytes().split(b"\n")
    lines[10], lines[20] = lines[10][:25] + lines[10][60:], lines[20][:30] + bytes(500)
    (tmp_path / "a.log").write_bytes(b"\n".join(lines)[:-20])
    log = read_log(tmp_path / "a.log")
    assert len(log.streams["depth"]) == ROWS - 3
    assert "cut off" in log.notes[0] and "2 lines" in log.notes[1] and "line 11" in log.notes[1]


def test_cells_that_are_no_numbers_are_named(tmp_path):
    frame = mission().astype({"DFS Depth (m)": str})
    frame.loc[[5, 6, 7], "DFS Depth (m)"] = "0.O1", "", "?"
    log = read_log(saved(tmp_path / "a.log", frame))
    assert len(log.streams["depth"]) == ROWS - 3 and len(log.streams["attitude"]) == ROWS
    assert (
        "2 cells of DFS Depth (m) that cannot be read" in log.notes[0] and "'0.O1'" in log.notes[0]
    )


def test_damage_gives_a_log_or_a_message(tmp_path):
    frame = mission(**{"X Speed": 1.0, "Y Speed": 0.0, "Temp C": 20.0, "Sal ppt": 35.0})[:60]
    data = saved(tmp_path / "a.log", frame).read_bytes()
    assert len(survivors(tmp_path / "a.log", damaged(data, 80))) > 60


def test_the_limit(tmp_path, monkeypatch):
    data = saved(tmp_path / "a.log", mission()).read_bytes() * 30
    (tmp_path / "a.log").write_bytes(data)
    (tmp_path / "a.log.gz").write_bytes(gzip.compress(data))
    monkeypatch.setattr(survey_text, "MOST_BYTES", 1 << 20)
    for name in ("a.log", "a.log.gz"):
        with pytest.raises(InputError, match="limit of 1 MB"):
            read_log(tmp_path / name)
