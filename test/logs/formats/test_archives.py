"""Logs in zip and tar archives."""

import io
import random
import shutil
import tarfile
import tempfile
import zipfile

import pytest
from support.commands import auv_nav
from support.shared import shared

from auv_nav.configuration import build_vehicle
from auv_nav.errors import InputError
from auv_nav.logs.detect import read_log, read_samples
from auv_nav.storage import limits

ROWS = 4000
DEPTHS = "time_s,depth_m\n" + "".join(f"{1790000000 + i},{i * i % 97}\n" for i in range(ROWS))
KINDS = ("zip", "tar", "tar.gz", "tar.bz2", "tar.xz")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Nothing may be left in the temporary folder."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert not list(folder.iterdir())


def packed(folder, kind, files):
    path = folder / f"log.{kind}"
    if kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in files.items():
                archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
        return path
    with tarfile.open(path, f"w:{kind[4:]}") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_a_folder_is_read_with_its_own_vehicle_file(tmp_path, kind):
    files = {
        "README.txt": "Calm",
        "__MACOSX/dive/._depth.csv": "x",
        "cruise/dive/depth.csv": DEPTHS,
        "cruise/dive/vehicle.yaml": "depth.noise_m: 0.7",
    }
    path = packed(tmp_path, kind, files)
    auv_nav("convert", path, tmp_path / "out")
    for log in (read_log(path), read_log(tmp_path / "out")):
        assert log.streams["depth"]["depth_m"].tolist() == [i * i % 97 for i in range(ROWS)]
        assert (log.vehicle.sensor("depth").settings.noise_m, log.notes) == (0.7, [])
    with pytest.raises(InputError, match=r"settings of its own: depth\.noise_m"):
        read_samples(path, build_vehicle({}))
    assert len(read_samples(path, build_vehicle({"depth.noise_m": 0.2})).streams["depth"]) == ROWS


@pytest.mark.parametrize("name", ["data/gliders/sg180", "data/raw/couguv/SO_lastbag_mcap"])
def test_other_formats_read_as_they_do_unpacked(tmp_path, name):
    folder = shared(name)
    path = shutil.make_archive(tmp_path / "log", "tar", folder.parent, folder.name)
    found, expected = read_log(tmp_path / path), read_log(folder)
    assert found.vehicle == expected.vehicle
    assert {n: b.tobytes() for n, b in found.streams.items()} == {
        n: b.tobytes() for n, b in expected.streams.items()
    }


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_nothing_is_written_outside_its_place(tmp_path, kind):
    files = {"../../up.csv": "1", "a\\..\\..\\..\\back.csv": "1", f"{tmp_path}/root.csv": "1"}
    path = packed(tmp_path, kind, {**files, "depth.csv": DEPTHS})
    if kind == "tar":
        with tarfile.open(path, "a") as archive:
            link = tarfile.TarInfo("link")
            link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
            archive.addfile(link)
            archive.addfile(tarfile.TarInfo("link/through.csv"))
    assert sum("leads out of the archive" in note for note in read_log(path).notes) == 2
    assert sorted(each.name for each in tmp_path.iterdir()) == [path.name, "scratch"]


@pytest.mark.parametrize("kind", ["zip", "tar.gz"])
def test_limits(tmp_path, kind, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_FREELY_BYTES", 1 << 20)
    path = packed(tmp_path, kind, {"depth.csv": "0" * (8 << 20)})
    with pytest.raises(InputError, match="limit of 500 times its size"):
        read_log(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="limit of 500 times its size"):
        read_log(path)
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 3)
    with pytest.raises(InputError, match="limit of 3 files"):
        read_log(packed(tmp_path, kind, dict.fromkeys("abcd", "")))


@pytest.mark.parametrize("kind", ["zip", "tar", "tar.gz"])
def test_a_cut_archive_gives_what_it_can(tmp_path, kind):
    path = packed(tmp_path, kind, {"depth.csv": DEPTHS})
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])
    log = read_log(path)
    depths = log.streams["depth"]["depth_m"].tolist()
    assert len(depths) > ROWS / 2
    assert depths[:-1] == [i * i % 97 for i in range(len(depths) - 1)]
    assert any("depth.csv is cut off" in note for note in log.notes)


@pytest.mark.parametrize("kind", KINDS)
def test_damage_is_never_silent_and_gives_no_traceback(tmp_path, kind):
    path, rng = packed(tmp_path, kind, {"depth.csv": DEPTHS[:3000]}), random.Random(1)
    whole, expected = path.read_bytes(), read_log(path)
    for _ in range(40):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        data[rng.randrange(min(len(data), 512 if kind == "tar" else len(data)))] ^= 0x55
        path.write_bytes(data)
        try:
            log = read_log(path)
        except InputError as error:
            assert "scratch" not in str(error)
            continue
        same = log.streams["depth"].tobytes() == expected.streams["depth"].tobytes()
        assert same or log.notes != expected.notes


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a/depth.csv": "time_s,depth_m\n1,x\n"}, "log.zip/a/depth.csv, line 2"),
        ({"inner.zip": "PK"}, "an archive inside an archive"),
        (
            {"a/depth.csv": DEPTHS, "b/depth.csv": DEPTHS},
            "in a/ and b/. Unpack it, and name the folder of one log",
        ),
        ({"a.xyz": "?", "b.xyz": "?"}, "in a.xyz and b.xyz. None is a table"),
    ],
)
def test_what_is_not_understood_is_named_and_not_called_empty(tmp_path, files, message):
    with pytest.raises(InputError) as refusal:
        read_log(packed(tmp_path, "zip", files))
    assert message in str(refusal.value)
    assert "is empty" not in str(refusal.value)
