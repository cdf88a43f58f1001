"""Cases 46 to 48, each with its kind. A mended log must have the stamps of the sound one."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.commands import auv_nav, distances_m, replayed
from support.shared import shared
from support.stories import CLEAN_IMU, START_S, dive, write_mission

from auv_nav.core.samples import RANGE, blank
from auv_nav.errors import InputError
from auv_nav.logs.clocks import as_stamped, set_clocks
from auv_nav.logs.collector import Collector
from auv_nav.logs.detect import read_log
from auv_nav.logs.formats.bag.writer import write_messages
from auv_nav.logs.log import Log
from auv_nav.logs.publications import channels, messages
from auv_nav.logs.seams import Seam
from auv_nav.logs.stamps import Stamps
from auv_nav.report.overview import troubles
from auv_nav.storage import spool

LEGS = (60, 30, 0), (80, 120, 8), (80, 200, 3), (80, 290, 9), (70, 10, 0)
HOUR_S, DAY_S = 3600, 86400
SOUND = dive(LEGS, replace(CLEAN_IMU, imu_hz=10.0))
TRUE = {k: b for k, b in {**SOUND.streams, "truth": SOUND.truth}.items() if k != "imu_temperature"}
ALL = tuple(TRUE)


def stepped(*steps, only=ALL):
    """Each step is its true time and its size."""
    streams = {name: block.copy() for name, block in TRUE.items()}
    for name in only:
        for at_s, by_s in steps:
            streams[name]["time_s"][TRUE[name]["time_s"] >= START_S + at_s] += by_s
    return streams


def between(from_s, to_s, streams=TRUE):
    since_s = {name: block["time_s"] - START_S for name, block in TRUE.items()}
    return {k: b[(since_s[k] >= from_s) & (since_s[k] < to_s)] for k, b in streams.items()}


def collected(*parts, files=None):
    log, collector = Log(SOUND.vehicle, {}), Collector()
    for part, file in zip(parts, files or [""] * len(parts), strict=True):
        for name, block in part.items():
            collector.add(name, file or name, block.copy())
    collector.fill(log)
    if log.streams:
        set_clocks(log)
    return log


def assert_times(log, expected=TRUE, atol=1e-3):
    for name, block in expected.items():
        found = log.truth if name == "truth" else log.streams[name]
        assert_allclose(found["time_s"], block["time_s"], rtol=0, atol=atol, err_msg=name)
        for field in block.dtype.names[1:]:
            assert_allclose(found[field], block[field], rtol=0, atol=0)


STEPS = {
    "back": [(150, -30.013)],
    "back by whole periods": [(150, -30)],
    "back while there are fixes": [(30, -12.3)],
    "back a little": [(150, -0.71)],
    "back beyond the start": [(150, -200)],
    "back an hour": [(150, -HOUR_S)],
    "back to 1970": [(150, -START_S)],
    "back again and again": [(at_s, -4.1) for at_s in range(40, 340, 30)],
    "ahead": [(150, 90)],
    "ahead a week": [(150, 7 * DAY_S)],
    "ahead, and back as far": [(100, 45.5), (230, -45.5)],
    "back, and ahead as far": [(100, -HOUR_S), (230, HOUR_S)],
    "ahead, and back less": [(100, 70), (230, -25)],
}


@pytest.mark.parametrize("only", [ALL, ("imu", "mag"), ("dvl",)], ids=["all", "two", "one"])
@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
def test_a_step_is_taken_out_and_named(steps, only):
    log = collected(stepped(*steps, only=only))
    is_unseen = only == ("dvl",) and abs(steps[0][1]) < 1  # as it is within four periods
    if not is_unseen:
        assert_times(log)
    assert any("the clock stepped" in note for note in log.notes) != is_unseen
    assert not log.doubts


def test_a_track_keeps_the_stamps_of_a_clock_that_was_set_ahead():
    streams = stepped((100, 50), (200, HOUR_S))
    log = collected(streams)
    assert_allclose(
        as_stamped(log.streams["dvl"], log)["time_s"], streams["dvl"]["time_s"], rtol=0, atol=1e-3
    )


@pytest.mark.parametrize("only", [ALL, ("imu", "mag"), tuple(set(ALL) - {"fix", "truth"})])
@pytest.mark.parametrize("began_s", [20, 946_684_820, START_S - 400 * DAY_S])
@pytest.mark.parametrize("set_s", [20, 330])
def test_a_clock_that_is_set_late_takes_the_earlier_stamps_with_it(only, began_s, set_s):
    by_s = began_s - START_S
    log = collected(stepped((-1, by_s), (set_s, -by_s), only=only))
    if began_s < 1e9 or set_s < 185:  # of two likely dates, the longer part's is kept
        assert_times(log)
    assert log.end_s - log.start_s == pytest.approx(SOUND.end_s - SOUND.start_s, abs=0.01)
    assert any("clock" in note for note in log.notes)


def test_a_receiver_on_its_own_time_shows_which_part_was_wrong():
    assert_times(collected(stepped((-1, 25), (40, -25), only=set(ALL) - {"fix", "truth"})))
    assert_times(collected(stepped((150, -25), only=set(ALL) - {"fix", "truth"})))


def test_a_week_rollover_is_undone():
    assert_times(collected(stepped((-1, -1024 * 7 * DAY_S), only=["fix"])))


def test_a_step_of_the_truths_clock_moves_no_sensor():
    assert_times(collected(stepped((150, -30), only=["truth"])))


def test_a_step_with_time_lost_in_it_puts_the_track_in_doubt():
    log = collected(between(0, 130), between(190, 999, stepped((150, -100))))
    assert "an unknown time is missing" in log.doubts[0]


@pytest.mark.parametrize("by_s", [14 * DAY_S, -START_S + 5, -2 * HOUR_S, 100.02, 1e300, np.inf])
@pytest.mark.parametrize("rows", [[30], [30, 31, 32], [20, 22, 50]])
@pytest.mark.parametrize("name", ["imu", "fix"])
def test_wild_stamps_are_left_out_and_named(name, rows, by_s):
    streams = stepped()
    streams[name]["time_s"][rows] += by_s
    log = collected(streams)
    assert_times(log, TRUE | {name: np.delete(TRUE[name], rows)})
    assert re.match(
        rf"{name}: {len(rows)} samples? with (a stamp|no time).* left out", log.notes[0]
    )


@pytest.mark.parametrize("by_s", [14 * DAY_S, -DAY_S, -START_S + 5])
@pytest.mark.parametrize("how", ["first", "last", "sorted", "shuffled", "stuck", "every tenth"])
def test_so_they_are_however_they_came_about(how, by_s):
    streams, random = stepped(), np.random.default_rng(1)
    rows = {"first": [0], "last": [-1], "stuck": np.r_[30:60], "every tenth": np.r_[3:80:10]}
    rows = rows.get(how, [50])
    for name, block in streams.items():
        block["time_s"][rows] = START_S + by_s if how == "stuck" else block["time_s"][rows] + by_s
        order = {"sorted": np.argsort(block["time_s"]), "shuffled": random.permutation(len(block))}
        streams[name] = block[order.get(how, slice(None))]
    expected = {name: np.delete(block, rows) for name, block in TRUE.items() if name != "truth"}
    assert_times(collected(streams), expected)


@pytest.mark.parametrize("how", ["fours", "any size", "whole seconds", "one stall", "stuck"])
def test_samples_that_share_a_stamp_are_spread(how):
    imu, random = TRUE["imu"].copy(), np.random.default_rng(1)
    times_s, rows = imu["time_s"].copy(), np.arange(len(imu))
    if how == "whole seconds":
        imu["time_s"] = np.floor(times_s)
    elif how == "stuck":
        imu["time_s"][500:520] = times_s[500]
    else:
        ends = {"fours": rows % 4 == 0, "any size": random.random(len(rows)) < 0.3}
        ends = np.flatnonzero(ends.get(how, (rows < 500) | (rows > 520)) | (rows == rows[-1]))
        imu["time_s"] = times_s[ends[np.searchsorted(ends, rows)]]
    log = collected(TRUE | {"imu": imu})
    assert_times(log, atol=0.1 if how == "whole seconds" else 0.02)
    assert "were spread" in log.notes[0]


def test_ranges_of_one_time_are_all_kept_at_that_time():
    index, times_s = SOUND.vehicle.sensor("range").index, START_S + np.repeat(np.arange(20) * 4, 3)
    ranges = blank(RANGE, 60, time_s=times_s, sensor=index, range_m=np.arange(60), age_s=0)
    assert_times(collected({"range": ranges}), {"range": ranges}, atol=0.01)


def rearranged(order_of):
    return {name: block[order_of(len(block))] for name, block in TRUE.items()}


def two_receivers():
    other = TRUE["fix"].copy()
    other["time_s"] += 0.4
    other["lat_rad"] += 1e-6
    return TRUE | {"fix": np.concatenate([TRUE["fix"], other])}


RANDOM = np.random.default_rng(2)
UNMENDED = {
    "shuffled": [rearranged(RANDOM.permutation)],
    "reversed": [rearranged(lambda n: np.arange(n)[::-1])],
    "jumbled": [rearranged(lambda n: np.argsort(np.arange(n) + RANDOM.uniform(0, 9, n)))],
    "a row moved": [rearranged(lambda n: np.r_[:10, 11:70, 10, 70:n])],
    "halves swapped": [between(150, 999), between(0, 150)],
    "equal parts swapped": [between(a, a + 80) for a in (0, 240, 160, 80, 320)],
    "parts with pauses swapped": [between(200, 999), between(0, 150)],
    "parts that overlap": [between(0, 200), between(170, 999)],
    "joined twice": [TRUE, TRUE],
    "a pause": [between(0, 100), between(130, 999)],
    "a short pause": [between(0, 100), between(104, 999)],
    "two dives": [TRUE, stepped((-1, 2 * HOUR_S))],
    "two dives swapped": [stepped((-1, HOUR_S)), TRUE],
    "two receivers": [two_receivers()],
    "a silent sensor": [TRUE | {"dvl": np.delete(TRUE["dvl"], np.s_[200:300])}],
}


@pytest.mark.parametrize("parts", UNMENDED.values(), ids=UNMENDED)
def test_sound_stamps_stay_whatever_the_order_of_the_rows(parts):
    log = collected(*parts)
    for name, block in log.streams.items():
        assert block["time_s"].tolist() == sorted({t for p in parts for t in p[name]["time_s"]})
    assert not log.doubts and not any("clock" in note for note in log.notes)


def test_a_gap_that_later_rows_fill_is_no_step_however_smooth(monkeypatch):
    monkeypatch.setattr("auv_nav.logs.leaps.seam_of", lambda *_: Seam.SMOOTH)
    assert_times(collected(between(0, 100), between(200, 999), between(100, 200)))


def test_a_step_is_carried_through_files_that_come_in_any_order():
    streams, starts_s = stepped((150, -HOUR_S)), [120, 0, 240, 60, 300, 180]
    parts = [between(at_s, at_s + (60 if at_s < 300 else 999), streams) for at_s in starts_s]
    assert_times(collected(*parts, files=[f"nav_{at_s}.csv" for at_s in starts_s]))


def test_a_spooled_log_is_mended_alike_and_a_sound_one_is_not_copied(monkeypatch):
    monkeypatch.setattr(spool, "_HELD_BYTES", 5000)
    assert_times(collected(stepped((100, 40), (200, -13))))
    monkeypatch.setattr(Stamps, "mended_s", None)
    assert_times(collected(TRUE))


CHANGES = st.sampled_from([0, 0.1, 0.1, 1, -0.1, -5, 40, -40, 1e4, 1e9, -1e9, np.nan])


@given(
    st.lists(
        st.lists(st.tuples(CHANGES, st.integers(0, 40)), min_size=1, max_size=8),
        min_size=1,
        max_size=3,
    )
)
def test_any_stamps_give_rising_ones_or_a_message(sensors):
    streams = {}
    for name, stretches in zip(("imu", "depth", "fix"), sensors, strict=False):
        steps_s = np.concatenate([[leap_s, *[0.1] * rows] for leap_s, rows in stretches])
        streams[name] = np.resize(TRUE[name], len(steps_s))
        streams[name]["time_s"] = START_S + np.nancumsum(steps_s) + 0 * steps_s
    try:
        log = collected(streams)
    except InputError as error:
        assert "rounded" in str(error)
    else:
        assert all((np.diff(block["time_s"]) > 0).all() for block in log.streams.values())


def test_a_bag_is_mended_too(tmp_path):
    short = between(0, 100)
    sources = channels(replace(SOUND, streams=short, truth=short.pop("truth")[:0]))

    def published():
        for time_s, index, fields in messages(sources):
            back_s = 20 * (time_s > START_S + 70)
            fields["header"]["stamp"]["sec"] -= back_s
            yield time_s - back_s, sources[index].topic, fields

    write_messages(tmp_path / "bag", "mcap", {c.topic: c.type for c in sources}, published(), {})
    log = read_log(tmp_path / "bag")
    for name, block in short.items():
        assert_allclose(log.streams[name]["time_s"], block["time_s"], rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("clock_back", "all sensors: the clock stepped back by 30.01 s at 310 s"),
        ("clock_forward", "all sensors: the clock stepped ahead by 90 s at 250 s"),
        ("stray_date", "fix.csv: 1 sample with a stamp that cannot be right"),
        ("batched_imu", "imu.csv: 12000 samples share their stamps"),
    ],
)
def test_the_cases_of_the_independent_generator(name, told, tmp_path):
    command = [sys.executable, "-B", shared("tools/make_fault_case.py"), name]
    subprocess.run([*command, tmp_path / "log"], check=True, capture_output=True)
    truth = pd.read_csv(tmp_path / "log" / "truth.csv")
    if name == "clock_back":
        truth.loc[truth.time_s > truth.time_s[0] + 300, "time_s"] += 30.013
    track, summary = replayed(tmp_path / "log", tmp_path / "out", "--no-smooth")
    assert distances_m(track, truth).max() < 5 and summary["error"]["max_m"] < 5
    assert len(summary["warnings"]) == 1 and summary["warnings"][0].startswith(told)
    (event,) = troubles(summary["events"])
    assert event["text"].removeprefix("For ").startswith(told.partition(":")[0])
    at_s = {"clock_back": 310, "clock_forward": 250, "stray_date": 60, "batched_imu": 0}[name]
    assert event["time_s"] - summary["start_s"] == pytest.approx(at_s, abs=1.1)


@pytest.mark.parametrize(
    ("parts", "is_doubted"),
    [
        ([between(0, 130), between(190, 999, stepped((150, -100)))], True),
        ([stepped((150, -30))], False),
        ([stepped((150, 3600))], False),
    ],
    ids=["time lost", "back", "ahead"],
)
def test_what_was_mended_is_still_told_after_a_conversion(tmp_path, parts, is_doubted):
    streams = {name: np.concatenate([part[name] for part in parts]) for name in ("imu", "dvl")}
    first = read_log(write_mission(Log(SOUND.vehicle, streams), tmp_path / "log"))
    assert bool(first.doubts) == is_doubted and first.events
    for source, target in (("log", "bag"), ("bag", "folder")):
        auv_nav("convert", tmp_path / source, tmp_path / target)
        log = read_log(tmp_path / target)
        assert log.doubts == first.doubts
        assert [event[1:4] for event in log.events] == [event[1:4] for event in first.events]
        assert_allclose(
            [e.time_s for e in log.events], [e.time_s for e in first.events], rtol=0, atol=1e-3
        )
        assert "the clock stepped" in " ".join(log.notes)


def test_a_damaged_record_of_what_was_mended_costs_only_a_note(tmp_path):
    folder = write_mission(Log(SOUND.vehicle, {"depth": TRUE["depth"]}), tmp_path / "log")
    (folder / "mission.yaml").write_text("history: [1, 2]")
    assert "a doubt about its clock may go untold" in read_log(folder).notes[0]
