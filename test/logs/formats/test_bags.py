"""Bags that we write, read by the MCAP library; and bags that it writes, read by us."""

from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from numpy.testing import assert_allclose
from support.bags import TWIST, foreign_bag, twist
from support.shared import shared
from support.stories import CLEAN_IMU, START_S, add_sensor, apart_ne_m, dive, samples

from auv_nav.configuration import build_vehicle
from auv_nav.errors import InputError
from auv_nav.logs.detect import read_log, read_samples
from auv_nav.logs.formats.bag.writer import write_bag
from auv_nav.logs.formats.mission_folder.writer import write_folder
from auv_nav.logs.log import quietly
from auv_nav.replay import replay


@pytest.fixture(scope="module")
def log():
    """With every kind of sensor, a like one, and late fixes."""
    sensors = replace(CLEAN_IMU, imu_hz=10, ahrs_hz=4, gyro_drift_deg_h_C=1.0)
    settings = {"fix_usbl": {}, "speed.m_s_per_rpm": 0.001}
    log = dive([(20, 30, 0), (30, 80, 4)], sensors, settings, no_bottom_lock=((30, 35),))
    late = log.streams["fix"][::4].copy()
    late["kind"], late["age_s"], late["time_s"] = 3, 2.5, late["time_s"] + 2.5
    add_sensor(log, "fix_usbl", late)
    log.streams["speed"] = samples(log.vehicle, "speed", np.arange(50.0), rpm=1500)
    log.streams["pressure"] = samples(log.vehicle, "pressure", 0.5, pressure_Pa=101400)
    return log


def written(log, folder, storage="mcap"):
    write_bag(log, folder / "bag", storage, quietly)
    return folder / "bag"


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_to_a_bag_and_on_to_a_folder_keeps_every_sample(log, tmp_path, storage):
    from_bag = read_samples(written(log, tmp_path, storage), log.vehicle)
    (tmp_path / "folder").mkdir()
    write_folder(from_bag, tmp_path / "folder", quietly)
    for copy in (from_bag, read_samples(tmp_path / "folder", log.vehicle)):
        assert (copy.notes, copy.scenario, len(copy.truth)) == ([], log.scenario, len(log.truth))
        assert set(copy.streams) == set(log.streams)
        for stream, block in log.streams.items():
            # NavSatFix has no HDOP: it holds the error that follows from it.
            for field in set(block.dtype.names) - {"hdop", "sigma_m"}:
                assert_allclose(copy.streams[stream][field], block[field], 0, 1e-6, err_msg=field)
        assert np.abs(apart_ne_m(replay(copy, "ekf").track, replay(log, "ekf").track)).max() < 1e-3


def test_another_decoder_finds_standard_messages_in_the_axes_of_ros(log, tmp_path):
    first = {}
    with next(written(log, tmp_path).glob("*.mcap")).open("rb") as file:
        for item in make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages():
            first.setdefault(item.channel.topic, item.decoded_message)
    imu, fix = first["/sensors/imu"], first["/sensors/fix"]
    assert imu.header.stamp.sec == START_S
    assert imu.linear_acceleration.z == pytest.approx(9.8, abs=0.1)
    assert imu.orientation_covariance[0] == -1
    assert first["/sensors/mag"].magnetic_field.z < 0  # it dips, in Florida
    assert first["/sensors/dvl"].ground_flu_m_s.x == pytest.approx(1.5, abs=0.1)
    assert (fix.latitude, fix.longitude) == pytest.approx((26.05, -80.05), abs=1e-4)
    assert fix.position_covariance[0] == 4


def test_a_bag_gives_the_same_track_to_the_last_bit_however_it_is_paced(log, tmp_path):
    """Case 24."""
    bag = written(log, tmp_path)
    tracks = [
        replay(read_samples(bag, log.vehicle), "ekf", batch_samples=size).track
        for size in (7, 9999)
    ]
    assert tracks[0].tobytes() == tracks[1].tobytes()


def test_a_topic_is_found_in_any_namespace_or_else_by_its_type(tmp_path):
    for index, topic in enumerate(("/auv1/sensors/dvl", "/a50/twist")):
        log = read_log(foreign_bag(tmp_path / f"{index}.mcap", [twist(topic, 50)]))
        assert log.streams["dvl"][["time_s", "sensor"]].tolist() == [(50, 3)]
        assert log.streams["dvl"]["ground_frd_m_s"].tolist() == [[1, -0.25, 0]]
    assert "/a50/twist was read as dvl; dvl.topic names another" in log.remarks


def test_of_two_likely_topics_none_is_guessed(tmp_path):
    bag = foreign_bag(tmp_path / "two.mcap", [twist("/a", 50), twist("/b", 60)])
    with pytest.raises(InputError, match=r"set dvl\.topic to read one of /a, /b"):
        read_log(bag)
    assert read_samples(bag, build_vehicle({"dvl.topic": "b"})).streams["dvl"]["time_s"] == [60]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dvl.topic": "c"}, "'c' is not in the bag.*a type that fits: /a$"),
        ({"depth.topic": "a"}, f"/a holds {TWIST}"),
    ],
)
def test_a_named_topic_must_be_there_and_fit(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        read_samples(foreign_bag(tmp_path / "one.mcap", [twist("/a", 50)]), build_vehicle(settings))


@pytest.mark.parametrize(
    ("frame", "settings", "note"),
    [
        ("", {}, "/a: its frame is empty, so dvl is taken to be in line"),
        ("a50_link", {}, "/a: its frame is the unknown 'a50_link', so dvl is taken to be in line"),
        ("aft", {"dvl.frame": "fore"}, "/a: its frame is 'aft', but dvl.frame is 'fore'"),
        ("", {"dvl.mounting_deg": [180, 0, 0]}, None),
        ("auv1/base_link", {}, None),
    ],
)
def test_a_frame_whose_mounting_is_unknown_is_named(tmp_path, frame, settings, note):
    """Case 4."""
    bag = foreign_bag(tmp_path / "f.mcap", [twist("/a", 50, frame=frame)])
    notes = read_samples(bag, build_vehicle({"dvl.topic": "a", **settings})).notes
    assert [found.startswith(note) for found in notes] == [True] * bool(note)


def test_zero_stamps_take_the_time_of_logging(tmp_path):
    log = read_log(foreign_bag(tmp_path / "z.mcap", [twist("/a", 0, 100), twist("/a", 0, 101)]))
    assert log.streams["dvl"]["time_s"].tolist() == [100, 101]
    assert any("2 stamps are zero" in note for note in log.notes)


def test_a_damaged_bag_and_a_newer_one_are_refused_by_name(log, tmp_path):
    bag = written(log, tmp_path)
    (storage,), metadata = bag.glob("*.mcap"), bag / "metadata.yaml"
    storage.write_bytes(storage.read_bytes()[5000:])
    with pytest.raises(InputError, match=r"bag\.mcap: it is no MCAP"):
        read_log(bag)
    metadata.write_text(metadata.read_text().replace("format_version: '1'", "format_version: '2'"))
    with pytest.raises(InputError, match="format_version 2 is newer"):
        read_log(bag)


def test_a_bag_from_another_teams_vehicle_opens():
    log = read_log(shared("data/raw/couguv/SO_lastbag_mcap"))
    assert {"attitude", "dvl", "depth", "fix"} <= set(log.streams)
    assert "/coug2/dvl/data was read as dvl; dvl.topic names another" in log.remarks
    assert log.notes[0].startswith(
        "/coug2/modem_imu: 1,196 stamps are zero, so the time of recording"
    )
    assert len(set(log.notes)) == len(log.notes)
