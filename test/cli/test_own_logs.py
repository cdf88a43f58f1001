"""`convert` and `batch` on logs as they come off the vehicles."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.commands import auv_nav, replayed
from support.shared import shared

from auv_nav import batch
from auv_nav.logs.detect import read_log

OPTIONS = batch.Options(None, (), None, None, False, False)
SLOCUM = "slocum/amadeus-2014-204-05-000.dbd"


@pytest.mark.parametrize(
    "name",
    ["ardusub/00000029_filtered.BIN", "blueye", "lsf", SLOCUM, "iver", "sontek"],
)
def test_a_converted_log_replays_to_the_same_track(name, tmp_path):
    log, folder = shared(f"data/raw/{name}"), tmp_path / "folder"
    pytest.importorskip({"ard": "pymavlink", "blu": "google.protobuf"}.get(name[:3], "numpy"))
    auv_nav("convert", log, folder)
    (first, summary), (second, again) = (
        replayed(each, tmp_path / "out", "--no-smooth") for each in (log, folder)
    )
    columns = ["time_s", "north_m", "east_m", "depth_m", "sigma_north_m"]
    assert_allclose(second[columns], first[columns], rtol=0, atol=0.002)
    assert again["settings"] == summary["settings"]


def test_a_slocum_whose_compass_was_off_is_not_navigated_by_its_stale_reading(tmp_path):
    said = auv_nav("replay", shared("data/raw/slocum/01600000.dcd"), "-o", tmp_path, status=1)
    assert "the log has no attitude" in said and "no new reading of m_heading" in said


def test_a_vehicles_own_track_survives_a_bag(tmp_path):
    auv_nav("convert", shared("data/raw/iver"), tmp_path / "folder")
    auv_nav("convert", tmp_path / "folder", tmp_path / "bag")
    before, after = read_log(tmp_path / "folder"), read_log(tmp_path / "bag")
    assert len(before.onboard) > 100 and not len(after.truth)
    for field in ("time_s", "lat_rad", "lon_rad", "depth_m"):
        assert_allclose(after.onboard[field], before.onboard[field], rtol=0, atol=1e-6)


def test_a_converted_seaglider_is_still_a_glider(tmp_path):
    auv_nav("convert", shared("data/gliders/sg180/p1800003.nc"), tmp_path / "folder")
    assert read_log(tmp_path / "folder").is_glider


def test_a_batch_passes_over_side_files_and_reports_any_other(tmp_path):
    logs = shutil.copytree(shared("data/raw/lsf"), tmp_path / "logs", copy_function=shutil.copyfile)
    logs.chmod(0o755)
    (logs / "cache").mkdir()
    for name in ("Config.ini", "cache/06a36d4e.cac", "unknown.dat"):
        (logs / name).write_text("x")
    said = auv_nav(
        "batch", *sorted(logs.iterdir()), "-o", tmp_path, "--no-report", "--jobs=1", status=1
    )
    assert "of their own: Config.ini, IMC.xml.gz, SOURCE.md and cache" in said
    table = pd.read_csv(tmp_path / "summary.csv")
    assert np.array_equal(
        table[["results", "status"]], [["Data.lsf", "done"], ["unknown", "failed"]]
    )


def test_twin_files_are_one_log_which_is_done_again_if_either_changes(tmp_path):
    twins = [tmp_path / "a.dbd", tmp_path / "a.ebd"]
    for twin in twins:
        twin.write_text("dbd_label: DBD")
    (job,) = batch.plan_jobs(twins, tmp_path / "out", OPTIONS)
    before = job.fingerprint()
    twins[1].write_text("dbd_label: DBD(dinkum_binary_data)file")
    assert job.fingerprint() != before


def test_a_nested_log_is_done_again_if_a_leg_is_added(tmp_path):
    (leg := tmp_path / "day" / "leg").mkdir(parents=True)
    (job,) = batch.plan_jobs([leg.parent], tmp_path / "out", OPTIONS)
    before = job.fingerprint()
    (leg / "Data.lsf").write_text("x")
    assert job.fingerprint() != before
