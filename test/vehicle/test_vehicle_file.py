"""Vehicle files as people type them."""

import pytest
from support.shared import PROJECT

from auv_nav.configuration import build_vehicle, load_vehicle
from auv_nav.errors import InputError
from auv_nav.estimators import ESTIMATORS
from auv_nav.pipeline import build_navigator

PLAIN = (
    "# Fjord, 5 °C\ndvl:\n  noise_m_s: 0.001\n  position_m: [1.0, 0.0, -0.5]\n  rescale: false\n"
)


@pytest.fixture
def load(tmp_path):
    def load(content, overrides=None):
        path = tmp_path / "boat.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_vehicle(path, overrides)

    return load


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("  ", "\t"),
        PLAIN.replace("  ", "\t", 1),
        PLAIN.replace("  ", "\u00a0\u00a0"),
        PLAIN.replace("-", "\u2212"),
        PLAIN.replace("0.001", "1e-3"),
        PLAIN.replace("0.001", "\u201c0.001\u201d"),
        PLAIN.replace("false", "No"),
        PLAIN.upper(),
        PLAIN + "format_version: 1\n",
        "dvl.noise_m_s: .001\ndvl.position_m: [1, 0, -.5]\ndvl: {rescale: off}",
    ],
    ids=range(15),
)
def test_every_spelling_gives_the_same_settings(load, content):
    dvl = load(content).sensor("dvl").settings
    assert (dvl.noise_m_s, dvl.position_m, dvl.rescale) == (0.001, (1, 0, -0.5), False)


def test_a_whole_number_stands_for_a_real_one(load):
    """Case 27."""
    for vehicle in (load("output: {rate_hz: 030}"), build_vehicle({"output.rate_hz": 30})):
        assert repr(vehicle.output.rate_hz) == "30.0"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "dvl: {noise_ms: 1}",
            "unknown key 'dvl.noise_ms'; the nearest valid one is 'dvl.noise_m_s'",
        ),
        ("dlv: {noise_m_s: 1}", "unknown section 'dlv'; the nearest valid one is 'dvl'"),
        ("dvl: {noise_m_s: -1}", "dvl.noise_m_s: -1 is outside its range of 0.0001 to 5"),
        ("dvl: {noise_m_s: nan}", "dvl.noise_m_s: 'nan' is not a number"),
        ("dvl:\n  noise_m_s: 0,5", "dvl.noise_m_s: '0,5' is not a number; write it like 0.25"),
        ("dvl: {position_m: [1, 2]}", "dvl.position_m: needs 3 values, not 2"),
        ("dvl: {topic: my topic}", "dvl.topic: 'my topic' is not a valid ROS name"),
        ("dvl: 5", "'dvl' must hold settings"),
        ("attitude: {north: grid}", "attitude.north: 'grid' is not one of"),
        ("dvl: {}\nfix: {}\ndvl: {}", "line 3: 'dvl' is given twice"),
        ("dvl.rescale: no\ndvl: {rescale: yes}", "'dvl.rescale' is given twice"),
        ("origin: {lat_deg: 5}", "origin needs both"),
        ("imu: {drift_temperature_C: [9, 3]}", "must rise"),
        ("imu: {drift_x_deg_h: [9, 3]}", "has 2 values, but imu.drift_temperature_C has 0"),
        (
            "driver_a: {protocol: pd0}\ndriver_b: {protocol: nortek}",
            "driver_a and driver_b both feed 'dvl': add a section such as 'dvl_2'",
        ),
        ("format_version: 2", "format_version 2 is newer"),
        ("dvl: {noise_m_s: 1\nfix: {}", "line 2"),
        ("- dvl", "expected lines of 'key: value'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
    ],
)
def test_a_mistake_is_named_with_its_file(load, content, message):
    """Case 26."""
    with pytest.raises(InputError) as refusal:
        load(content)
    assert "boat.yaml" in str(refusal.value)
    assert message in str(refusal.value)


def test_an_override_replaces_one_key_and_leaves_the_rest(load):
    dvl = load(PLAIN, {"dvl.noise_m_s": 0.5}).sensor("dvl").settings
    assert (dvl.noise_m_s, dvl.rescale) == (0.5, False)


def test_an_empty_file_is_the_defaults(load):
    assert load("# nothing yet\n") == build_vehicle()


def test_a_suffix_adds_a_like_sensor(load):
    dvls = load("dvl_aft: {noise_m_s: 0.3}").enabled("dvl")
    assert [(dvl.topics()["dvl"], dvl.settings.noise_m_s) for dvl in dvls] == [
        ("sensors/dvl", 0.02),
        ("sensors/dvl_aft", 0.3),
    ]


def test_every_default_passes_its_own_check():
    defaults = build_vehicle()
    written_out = {key: value for key, value, _ in defaults.settings()}
    assert list(build_vehicle(written_out).settings()) == list(defaults.settings())


@pytest.mark.parametrize("path", sorted((PROJECT / "config").glob("*.yaml")), ids=lambda p: p.stem)
def test_every_shipped_example_builds_a_navigator(path):
    """Case 27."""
    vehicle = load_vehicle(path)
    for build in ESTIMATORS.values():
        assert not len(build_navigator(vehicle, build(vehicle)).process({})["track"])
