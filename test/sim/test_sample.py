"""The tutorial's log, against the true track that it keeps from the reader."""

import numpy as np
import pandas as pd
from support.commands import auv_nav, distances_m, replayed

from auv_nav.sim import sample
from auv_nav.sim.instruments import simulate


def test_one_line_turns_a_bad_track_into_a_good_one(tmp_path):
    log, draft, line = tmp_path / "log", tmp_path / "draft.yaml", tmp_path / "line.yaml"
    auv_nav("sample", "-o", log)
    auv_nav("inspect", log, "-o", draft)
    line.write_text("dvl.mounting_deg: [0, 0, 45]\n")
    bad, before = replayed(log, tmp_path / "bad", "--vehicle", draft, "--no-smooth")
    good, after = replayed(log, tmp_path / "good", "--vehicle", draft, "--vehicle", line)
    true = simulate(sample.SCENARIO, sample.SEED).truth
    place_deg = {"lat_deg": np.degrees(true["lat_rad"]), "lon_deg": np.degrees(true["lon_rad"])}
    truth = pd.DataFrame({"time_s": true["time_s"], **place_deg})
    assert distances_m(bad, truth).max() > 100
    assert distances_m(good, truth).max() < 30
    assert (len(before["mistakes"]), before["trust"]["level"]) == (1, "wrong")
    assert (after["mistakes"], after["trust"]["level"]) == ([], "checked")


def test_it_writes_over_nothing(tmp_path):
    (tmp_path / "gps.csv").write_text("mine")
    assert "not empty" in auv_nav("sample", "-o", tmp_path, status=1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
