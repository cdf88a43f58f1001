"""The `auv-nav` command."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support.commands import auv_nav, replayed
from support.stories import CLEAN_AHRS, dive, write_mission

from auv_nav.cli import progress
from auv_nav.report import dive_page

TRACK_COLUMNS = [
    "time_s", "lat_deg", "lon_deg", "depth_m", "north_m", "east_m",
    "roll_deg", "pitch_deg", "heading_deg", "sigma_north_m", "sigma_east_m",
]  # fmt: skip


@pytest.fixture
def mission(tmp_path):
    return write_mission(dive([(30, 300, 0), (40, 300, 4)], CLEAN_AHRS), tmp_path / "dive <b>&é")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_demo_navigates_and_can_be_run_again(tmp_path):
    for _ in range(2):
        assert "% of distance" in auv_nav("demo", "-o", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["simulated"] == "demo"
    assert summary["error"]["percent_of_distance"] < 1.5


def test_replay_writes_its_results_and_leaves_the_log_alone(mission, tmp_path):
    before, out = contents(mission), tmp_path / "new" / "out"
    assert "No estimator named: running fusion" in auv_nav(
        "replay", mission, "-o", out, "--no-smooth"
    )
    assert contents(mission) == before
    track = pd.read_csv(out / "track.csv")
    assert list(track.columns[:11]) == TRACK_COLUMNS
    assert track[TRACK_COLUMNS].notna().all(axis=None)
    assert track.heading_deg.median() == pytest.approx(300, abs=1)
    summary = json.loads((out / "summary.json").read_text())
    assert summary["settings"]["dvl"]["position_m"] == [0.5, 0, 0.15]
    assert summary["verdicts"]["dvl"]["ground_velocity"] == {"used": 140}
    assert "<h1>dive &lt;b&gt;&amp;é</h1>" in (out / "report.html").read_text("utf-8")


def test_a_rerun_leaves_no_stale_result_and_spares_other_files(mission, tmp_path):
    auv_nav("replay", mission, "-o", tmp_path / "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    replayed(mission, tmp_path / "out", "--estimator", "dr")
    assert set(contents(tmp_path / "out")) == {
        "notes.txt",
        ".auv_nav.json",
        "track.csv",
        "refused.csv",
        "summary.json",
    }


def test_a_failed_write_leaves_the_earlier_result_whole(mission, tmp_path, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    replayed(mission, tmp_path / "out", "--estimator", "dr")
    before = contents(tmp_path / "out")
    monkeypatch.setattr(dive_page, "write_report", fill_the_disk)
    assert "No space left" in auv_nav("replay", mission, "-o", tmp_path / "out", status=1)
    assert contents(tmp_path / "out") == before


def test_another_vehicle_file_replaces_the_logs_own(mission, tmp_path):
    (tmp_path / "other.yaml").write_text("output: {estimator: hpe, rate_hz: 1}")
    track, summary = replayed(mission, tmp_path / "out", "--vehicle", tmp_path / "other.yaml")
    assert (summary["estimator"], summary["settings"]["dvl"]["position_m"]) == ("hpe", [0, 0, 0])
    assert len(track) == 70


def test_a_log_with_no_fix_is_said_to_be_relative(mission, tmp_path):
    (mission / "fix.csv").unlink()
    assert "relative to the start" in auv_nav("replay", mission, "-o", tmp_path / "out")
    track = pd.read_csv(tmp_path / "out" / "track.csv")
    assert track.lat_deg.isna().all()
    assert track[TRACK_COLUMNS[3:]].notna().all(axis=None)


def test_refused_samples_are_warned_of_and_listed(mission, tmp_path):
    depth = pd.read_csv(mission / "depth.csv", dtype=str)
    depth.loc[[50, 60], "depth_m"] = "NaN"
    depth.to_csv(mission / "depth.csv", index=False)
    said = auv_nav("replay", mission, "-o", tmp_path / "out", "--no-report")
    assert "Warning: depth: refused, a value is missing or NaN (2 times)" in said
    refused = pd.read_csv(tmp_path / "out" / "refused.csv").query("sensor == 'depth'")
    assert refused.time_s.tolist() == depth.time_s[[50, 60]].astype(float).tolist()


def blank_columns(path):
    table = pd.read_csv(path, dtype=str)
    table.iloc[:, 1:] = "nan"
    table.to_csv(path, index=False)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (shutil.rmtree, "no such file or folder"),
        (lambda log: [path.unlink() for path in log.iterdir()], "is empty"),
        (lambda log: (log / "dvl.csv").write_text("time_s,vx_m_s\n1,2\n"), "'vy_m_s' is missing"),
        (lambda log: (log / "dvl.csv").write_text(""), "dvl.csv has no rows"),
        (lambda log: blank_columns(log / "dvl.csv"), "no velocity in the log could be used"),
        (lambda log: blank_columns(log / "attitude.csv"), "attitude: refused, a value is missing"),
        (lambda log: (log / "vehicle.yaml").write_text("dvl: {noise: 1}"), "dvl.noise_m_s"),
    ],
)
def test_a_bad_log_gets_a_message_and_no_track(mission, tmp_path, spoil, message):
    spoil(mission)
    assert message in auv_nav("replay", mission, "-o", tmp_path / "out", status=1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("span", ["1500", "9:3", "a:b", "-1:5", "nan:5"])
def test_a_bad_span_is_refused(mission, tmp_path, span):
    said = auv_nav("replay", mission, "-o", tmp_path / "out", "--withhold-fixes", span, status=2)
    assert f"'{span}'" in said


def test_convert_goes_both_ways_with_the_vehicle_file(mission, tmp_path):
    auv_nav("convert", mission, tmp_path / "bag")
    auv_nav("convert", tmp_path / "bag", tmp_path / "back")
    assert set(contents(tmp_path / "back")) == set(contents(mission))
    assert contents(tmp_path / "back")["vehicle.yaml"] == contents(mission)["vehicle.yaml"]


def test_no_command_writes_over_a_recording(mission):
    (mission / "mission.yaml").unlink()
    before = contents(mission)
    assert "not empty" in auv_nav("convert", mission, mission, status=1)
    assert "not empty" in auv_nav("simulate", "demo", "-o", mission, status=1)
    assert contents(mission) == before


@pytest.mark.parametrize("terminal", [True, False])
def test_long_work_shows_a_bar_on_a_terminal_only(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "_PATIENCE_S", 0)
    with progress.progress_bar("reading") as show:
        show(0.5)
    assert ("reading" in capsys.readouterr().err) == terminal


def test_help_imports_nothing_heavy():
    program = "import sys, auv_nav.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "click" in loaded
    assert not {"numpy", "numba", "pandas", "rclpy"} & set(loaded)


def test_an_error_that_quotes_a_name_does_not_steer_the_terminal(tmp_path):
    said = auv_nav("inspect", tmp_path / "a\x1b]0;b\x07", status=1)
    assert "a ]0;b" in said and "\x07" not in said
