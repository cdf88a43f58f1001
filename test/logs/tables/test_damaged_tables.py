"""A few bad rows cost only themselves, and no table gives a traceback."""

import gzip
import random

import numpy as np
import pytest
from click.testing import CliRunner
from support.tables import dive

from auv_nav.cli.main import main
from auv_nav.errors import InputError
from auv_nav.logs.detect import read_log

ROWS = [f"{1790000000 + i},{i % 7}.5" for i in range(300)]


def read(folder, rows, pack=bytes):
    (folder / "depth.csv").write_bytes(pack("\n".join(["time_s,depth_m", *rows, ""]).encode()))
    return read_log(folder)


@pytest.mark.parametrize(
    "bad",
    ["1790000100,2#5", "17900001790000101,3.5,1", '"1790000100,2', "\0\0\0\0,1", "1e15,1", "1-9,1"],
)
def test_a_bad_row_is_left_out_and_named_but_many_are_an_error(tmp_path, bad):
    log = read(tmp_path, [*ROWS[:100], bad, *ROWS[101:]])
    depth = log.streams["depth"]
    depth = depth[depth["depth_m"] > 0]
    assert [f"{t:.0f},{z}" for t, z in depth[["time_s", "depth_m"]]] == ROWS[:100] + ROWS[101:]
    assert any("line 102" in note for note in log.notes)
    with pytest.raises(InputError, match=r"depth\.csv, line"):
        read(tmp_path, [*ROWS[:100], *[bad] * 41, *ROWS[101:]])


def test_a_cut_gzip_file_gives_what_it_can(tmp_path):
    log = read(tmp_path, ROWS, lambda data: gzip.compress(data)[:-100])
    assert len(log.streams["depth"]) > 200
    assert "depth.csv is cut off, and the rest of it is lost" in log.notes


def test_marks_that_no_sensor_reads_need_no_map(tmp_path):
    log = read(tmp_path, ["1,-9999", "2,999", "3,-32768"])
    assert [z for z in log.streams["depth"]["depth_m"] if z == z] == [999]
    assert "depth.csv: -9999 is taken to mean no value, as no sensor reads that" in log.notes


TITLES = (
    "time|t|Date|Time|sec|nanosec|week|tow|year|month|day|hour|lat|lon|N/S|x|y|z|easting|northing|"
    "zone|roll|pitch|yaw|qw|qx|qy|qz|u|v|w|vn|ve|depth|pressure|gx|gy|gz|ax|ay|az|speed|rpm|sats|"
    "status|hdop|temp|salinity|? a|1|"
)
CELLS = [
    "",
    "0",
    "1",
    "-9999",
    "1e308",
    "inf",
    "S",
    "23K",
    "12:00:00",
    "1/2/26",
    "x y",
    "5°3'",
    "True",
]


def mangled(rng, nav, doppler, gnss):
    table = nav.merge(doppler, "inner", "time").merge(gnss, "left", "time").astype(object)
    table = table[: rng.choice([1, 2, 5, 60, 400])].copy()
    for _ in range(rng.randrange(4)):
        rows = slice(rng.choice([0, 0, 1]), None, rng.choice([1, 1, 2, 50]))
        table.iloc[rows, rng.randrange(table.shape[1])] = rng.choice(CELLS)
    others = TITLES.split("|")
    titles, first = list(table), rng.randrange(len(others))
    at, count = rng.randrange(len(titles)), rng.randrange(5)
    for place, title in zip(range(at, len(titles)), others[first : first + count], strict=False):
        titles[place] = title
    text = table.set_axis(titles, axis=1).to_csv(index=False)
    return text[: rng.choice([len(text), rng.randrange(len(text))])]


@pytest.mark.parametrize("seed", range(15))
def test_inspecting_a_mangled_table_gives_no_traceback(tmp_path, seed):
    (tmp_path / "a.csv").write_text(mangled(random.Random(seed), *dive().values()), "utf-8")
    result = CliRunner().invoke(main, ["inspect", str(tmp_path / "a.csv")], catch_exceptions=False)
    assert result.exit_code == 0 or "Error" in result.output


@pytest.mark.parametrize("rows_a_ping", [1, 5], ids=["its own table", "a wide table"])
def test_a_dvls_marks_are_pings_without_lock_only_where_a_ping_is_due(tmp_path, rows_a_ping):
    def cell(row):
        return -32768 if row % rows_a_ping or 100 <= row < 200 else 1000

    rows = (f"{1790000000 + row},{cell(row)},{cell(row)},{cell(row)}" for row in range(301))
    (tmp_path / "nav.csv").write_text("\n".join(["time_s,u,v,w", *rows, ""]))
    velocity = {"columns": ["u", "v", "w"], "unit": "mm_s"}
    log = read_log(tmp_path / "nav.csv", settings={"table": {"dvl": {"velocity": velocity}}})
    pings = log.streams["dvl"]
    unlocked_s = pings["time_s"][np.isnan(pings["ground_frd_m_s"][:, 0])] - 1790000000
    assert unlocked_s.min() == pytest.approx(100, abs=rows_a_ping - 1)
    assert unlocked_s.max() == pytest.approx(199, abs=rows_a_ping - 1)


def test_an_empty_column_of_a_vector_is_named(tmp_path):
    (tmp_path / "nav.csv").write_text("time_s,u,v,w\n1790000000,1,0,\n1790000001,1,0,\n")
    velocity = {"columns": ["u", "v", "w"], "unit": "m_s"}
    log = read_log(tmp_path / "nav.csv", settings={"table": {"dvl": {"velocity": velocity}}})
    (note,) = log.notes
    assert note.startswith("nav.csv: the column 'w' is empty, so table.dvl.velocity lacks an axis")
