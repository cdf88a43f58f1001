"""Each export, read back by another reader; poses at given times; and the Python API."""

import csv
import json
from datetime import datetime, timezone

import fastkml
import geojson
import gpxpy
import numpy as np
import pandas as pd
import pymap3d
import pytest
import xarray
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from numpy.testing import assert_allclose
from support.commands import auv_nav
from support.stories import CLEAN_AHRS, START_S, dive, silence, write_mission

import auv_nav as api

NAME = '=cmd|<b>"Tiefe" & ü]]>'


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A dive that crosses the date line, and turns through north."""
    folder = tmp_path_factory.mktemp("dive")
    log = dive([(30, 70, 0), (30, 340, 4)], CLEAN_AHRS, {"output.rate_hz": 2}, lon_deg=179.9998)
    auv_nav("replay", write_mission(log, folder / NAME), "-o", folder / "out", "--no-report")
    return folder / "out"


@pytest.fixture(scope="module")
def track(results):
    track = pd.read_csv(results / "smoothed.csv")
    assert track.lon_deg.min() < -179 < 179 < track.lon_deg.max()
    return track


@pytest.fixture
def exported(results, tmp_path):
    def exported(name, *options):
        auv_nav("export", results, tmp_path / name, *options)
        return tmp_path / name

    return exported


def assert_places(places, track):
    assert_allclose(places, np.c_[track.lon_deg, track.lat_deg, -track.depth_m], 0, 1e-6)


def test_geojson(exported, track):
    found = geojson.loads(exported("a.geojson").read_text())
    (feature,) = found.features
    assert found.is_valid
    assert (feature.properties["name"], len(feature.geometry.coordinates)) == (NAME, 2)
    assert_places(list(geojson.utils.coords(feature)), track)


def test_gpx(exported, track):
    (found,) = gpxpy.parse(exported("a.gpx").read_text("utf-8")).tracks
    points = found.segments[0].points
    assert found.name == NAME
    assert_places([(p.longitude, p.latitude, p.elevation) for p in points], track)
    assert_allclose([p.time.timestamp() for p in points], track.time_s, 0, 1e-3)


def test_kml(exported, track):
    (mark,) = fastkml.KML.parse(exported("a.kml"), validate=True).features[0].features
    assert mark.name == NAME
    assert_places(mark.geometry.coords, track)


def test_cf_trajectory(exported, track):
    with xarray.open_dataset(exported("a.nc")) as found:
        assert (found.featureType, found.trajectory.item()) == ("trajectory", NAME)
        assert set(found.heading.coords) == {"time", "lat", "lon", "depth"}
        assert_places(np.c_[found.lon, found.lat, -found.depth], track)
        assert found.time[0].values.astype("datetime64[s]").astype(int) == int(track.time_s[0])
        assert_allclose(found.sigma_east, track.sigma_east_m)


def test_tum(exported, track, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo writes its settings there
    from evo.tools.file_interface import read_tum_trajectory_file

    found = read_tum_trajectory_file(exported("a.tum"))
    assert found.check()[0]
    assert_allclose(
        found.positions_xyz, np.c_[track.east_m, track.north_m, -track.depth_m], 0, 1e-4
    )
    east, north, up = np.array(found.poses_se3)[:, :3, 0].T
    assert_allclose(np.degrees(np.arctan2(east, north)) % 360, track.heading_deg, 0, 1e-3)
    assert_allclose(np.degrees(np.arcsin(up)), track.pitch_deg, 0, 1e-3)


def test_mcap(exported, track):
    topics = {}
    with exported("a.mcap").open("rb") as file:
        for item in make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages():
            topics.setdefault(item.channel.topic, []).append(item.decoded_message)
    assert_places([(m.longitude, m.latitude, m.altitude) for m in topics["/nav/fix"]], track)
    odometry, (to_odom, to_base) = topics["/nav/odometry"][-1], topics["/tf"][-1].transforms
    assert np.isfinite([*odometry.pose.covariance, *odometry.twist.covariance]).all()
    assert odometry.pose.covariance[0] == pytest.approx(track.sigma_east_m.iloc[-1] ** 2)
    ends = to_base.transform.translation, topics["/nav/path"][-1].poses[-1].pose.position
    assert [end.y for end in ends] == [track.north_m.iloc[-1]] * 2
    assert (to_odom.header.frame_id, to_odom.transform.translation.x) == ("map", 0)


def test_an_export_is_thinned_on_request_and_overwrites_nothing(exported, results, tmp_path):
    assert len(np.loadtxt(exported("a.tum", "--rate", "0.1"))) == 7
    assert "exists" in auv_nav("export", results, tmp_path / "a.tum", status=1)
    assert "must end in one of" in auv_nav("export", results, tmp_path / "a.shp", status=1)


def test_photographs_get_the_pose_of_their_camera(results, track, tmp_path):
    rows = track.iloc[[20, 100]]
    stamps = [datetime.fromtimestamp(t + 7200 - 3, timezone.utc) for t in rows.time_s]
    cells = [
        ["Photo", "Taken", "Tag"],
        *(
            [name, f"{t:%Y:%m:%d %H:%M:%S.%f}", "007"]
            for name, t in zip(("A.JPG", NAME), stamps, strict=True)
        ),
    ]
    with (tmp_path / "photos.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([*cells, ["early", "2020:01:01 00:00:00", "-5"]])
    clock = (
        "--time-column",
        "taken",
        "--time-format",
        "%Y:%m:%d %H:%M:%S.%f",
        "--time-zone",
        "+02:00",
    )
    said = auv_nav(
        "locate",
        results,
        tmp_path / "photos.csv",
        "-o",
        tmp_path / "out.csv",
        *clock,
        "--time-offset",
        3,
        "--position",
        2,
        0,
        0,
    )
    found = pd.read_csv(tmp_path / "out.csv", dtype={"Tag": str})
    assert "1 time lies outside" in said
    assert (found.Photo.tolist(), found.Tag.tolist()) == (
        ["A.JPG", f"'{NAME}", "early"],
        ["007", "007", "-5"],
    )
    places = (
        part[name].to_numpy()[:2] if name else 0
        for part in (found, rows)
        for name in ("lat_deg", "lon_deg", "")
    )
    azimuth_deg, _, range_m = pymap3d.geodetic2aer(*places)
    assert_allclose(azimuth_deg, rows.heading_deg, 0, 0.05)
    assert_allclose(range_m, 2 * np.cos(np.radians(rows.pitch_deg)), 0, 1e-3)
    assert np.isnan(found.lat_deg[2])


def test_the_api_gives_what_the_command_does(results, track, tmp_path):
    log = api.read_log(str(results.parent / NAME))
    result = api.navigate(log)
    pd.testing.assert_frame_equal(result.smoothed.frame(), track, check_dtype=False)
    pd.testing.assert_frame_equal(
        log.frame("dvl"), pd.read_csv(results.parent / NAME / "dvl.csv"), check_dtype=False
    )
    result.save(tmp_path, report=False)
    assert result.summary == json.loads((results / "summary.json").read_text())
    assert (tmp_path / "track.csv").read_bytes() == (results / "track.csv").read_bytes()
    between = result.smoothed.at(track.time_s[:-1] + 0.25)
    assert np.abs((between.heading_deg - track.heading_deg[:-1] + 180) % 360 - 180).max() < 5
    assert between.lon_deg.abs().min() > 179.99
    with pytest.raises(api.InputError, match="not one of fusion"):
        api.navigate(log, "kalman")


def test_a_track_with_no_fix_is_not_put_on_a_map(tmp_path):
    log = dive([(20, 70, 0)], CLEAN_AHRS)
    silence(log, "fix")
    track = api.navigate(api.read_log(write_mission(log, tmp_path / "log")), "dr").track
    with pytest.raises(api.InputError, match="has no fix"):
        track.export(tmp_path / "a.gpx")
    assert track.at([START_S + 15]).east_m[0] > 15
