"""Mission folders, and tables as people save them."""

import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from auv_nav.core.samples import FixKind
from auv_nav.errors import InputError
from auv_nav.logs.detect import read_log
from auv_nav.logs.formats.mission_folder.writer import write_folder
from auv_nav.logs.log import quietly

HEADER = "time_s,depth_m\n"
ROWS = "1790000000.5,1.25\n1790000001.5,-0.5\n1790000002.5,1234.75\n"
PLAIN = HEADER + ROWS


@pytest.fixture
def read(tmp_path):
    def read(files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(tmp_path)

    return read


SAVED_AS = {
    "plain": PLAIN,
    "marked": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "gzip": gzip.compress(PLAIN.encode()),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "padded": PLAIN.replace(",", " , "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas in one column": "time_s;depth_m\n1790000000.5;1,25\n1790000001.5;-0,5\n"
    "1790000002.5;1234,75\n",
    "thousands": PLAIN.replace("1234.75", '"1,234.75"'),
    "title": ("Tiefe über Grund, Tauchgang 3\n\n" + PLAIN).encode("cp1252"),
    "capitals": PLAIN.upper(),
    "quoted": '"time_s","depth_m"\n' + ROWS,
    "blank rows": PLAIN.replace("\n", "\n,\n\n"),
    "comments": "# " + HEADER + "# started\n" + ROWS,
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "no last line end": PLAIN.rstrip(),
    "cut last line": PLAIN + "17900000",
    "power loss": PLAIN + "\0" * 50,
    "unsorted": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "joined twice": PLAIN + PLAIN,
    "iso": HEADER + "2026-09-21T14:13:20.5Z,1.25\n2026-09-21 16:13:21.5+02:00,-0.5\n"
    "2026-09-21T14:13:22.500Z,1234.75\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_same_samples(read, form):
    depth = read({"depth.csv": SAVED_AS[form]}).streams["depth"]
    assert depth["time_s"].tolist() == [1790000000.5, 1790000001.5, 1790000002.5]
    assert depth["depth_m"].tolist() == [1.25, -0.5, 1234.75]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("depth.csv", "time_s,depth\n1,2\n", "column 'depth_m' is missing; is 'depth' meant"),
        ("dvl.csv", "time_s,vx_m_s,vy_m_s\n1,2,3\n", "dvl.csv: the column 'vz_m_s' is missing"),
        ("depth.csv", "t,depth_m\n1,2\n", "no header with a column 'time_s'"),
        ("depth.csv", "time_s,depth_m,depth_m\n1,2,3\n", "'depth_m' is there twice"),
        ("depth.csv", HEADER + "1,2\n\n2,deep\n", "depth.csv, line 4: depth_m 'deep' is not a"),
        ("depth.csv", "time_s;depth_m\n1.5;1,234\n", "line 2: depth_m '1,234' is not a number"),
        ("depth.csv", HEADER + "1,2\n2,3,5\n", "line 3: more cells than the header's 2"),
        ("depth.csv", HEADER + "1790000000500,2\n", "is not Unix time in seconds"),
        ("depth.csv", HEADER + "".join(f"1.79e9,{i}\n" for i in range(9)), "times rounded"),
        (
            "depth.csv",
            HEADER,
            (
                "is empty: it holds no sensor samples. A mission folder has files such as "
                "attitude.csv and dvl.csv\n  depth.csv has no rows"
            ),
        ),
        ("depth.csv", "", "is empty"),
        (
            "depth.csv",
            gzip.compress(PLAIN.encode(), mtime=0)[:-12],
            "depth.csv: Compressed file ended",
        ),
        ("dept.csv", PLAIN, "to read it as that, rename it depth.csv"),
        ("depth_aft.csv", PLAIN, "the vehicle file has no section 'depth_aft'"),
        ("fix.csv", "time_s,lat_deg,lon_deg,kind\n1,2,3,sonar\n", "line 2: kind 'sonar' is not"),
        ("fix.csv", "time_s,lat_deg,lon_deg,arrival_s\n9,2,3,4\n", "is before time_s"),
        ("mission.yaml", "format_version: 2", "format_version 2 is newer"),
    ],
)
def test_what_cannot_be_read_is_named(read, name, content, message):
    with pytest.raises(InputError) as refusal:
        read({name: content})
    assert message in str(refusal.value)


def test_what_is_left_out_is_noted(read):
    log = read({"depth.csv": "time_s,depth_m,volts\n1,2,3\n1,2,3\n,4,5\n2,3"})
    assert log.notes[:4] == [
        "depth.csv: the last line is cut off, and was left out",
        "depth.csv: columns not used: volts",
        "depth.csv: 1 sample with no time was left out",
        "depth.csv: 1 sample with a repeated time was left out",
    ]


def test_an_empty_cell_is_missing_and_not_zero(read):
    log = read({"dvl.csv": "time_s,vx_m_s,vy_m_s,vz_m_s\n1,,,\n2,NaN,n/a,-\n3,0,0,0\n"})
    assert_allclose(log.streams["dvl"]["ground_frd_m_s"], [[np.nan] * 3, [np.nan] * 3, [0] * 3])


def test_files_for_people_become_si(read):
    streams = read(
        {
            "Mag.CSV": "time_s,mag_x_uT,mag_y_uT,mag_z_uT\n1,20,0,-40\n",
            "ctd.csv.gz": gzip.compress(
                b"time_s,temperature_C,salinity_psu,pressure_dbar\n1,9,35,2"
            ),
            "fix.csv": "time_s,lat_deg,lon_deg,kind,arrival_s\n1,45,-90,USBL,3.5\n2,45,-90,,\n",
        }
    ).streams
    assert_allclose(streams["mag"]["field_frd_T"], [(20e-6, 0, -40e-6)])
    assert streams["ctd"]["sea_pressure_Pa"].tolist() == [20_000]
    assert streams["fix"][["time_s", "age_s", "kind", "lat_rad"]].tolist() == [
        (2, 0, FixKind.GPS, np.pi / 4),
        (3.5, 2.5, FixKind.USBL, np.pi / 4),
    ]


def test_the_truth_is_kept_from_the_stages(read):
    log = read({"depth.csv": PLAIN, "truth.csv": "time_s,lat_deg,lon_deg\n1,2,3\n"})
    assert len(log.truth) == 1
    assert [list(batch) for batch in log.batches(100)] == [["depth"]]


def test_two_files_for_one_sensor_are_refused(read):
    with pytest.raises(InputError, match="move one of them out"):
        read({"depth.csv": PLAIN, "depth.csv.gz": gzip.compress(PLAIN.encode())})


def test_a_folder_of_the_first_release_opens_whole():
    """Its `decode` wrote it from three RMC sentences, when fix.csv had no velocity."""
    log = read_log(Path(__file__).with_name("released") / "mission-v1")
    assert list(log.streams) == ["fix"]
    assert [note.partition(",")[0] for note in log.notes] == ["there is no vehicle file"]
    assert_allclose(np.degrees(log.streams["fix"]["lat_rad"]), 26.05 + np.arange(3) / 60_000)


def test_a_gliders_own_currents_are_kept(read, tmp_path):
    log = replace(read({"depth.csv": PLAIN}), onboard_currents=[(1790000001.5, 0.25, -1e-7)])
    (tmp_path / "copy").mkdir()
    write_folder(log, tmp_path / "copy", quietly)
    assert read_log(tmp_path / "copy").onboard_currents == log.onboard_currents
