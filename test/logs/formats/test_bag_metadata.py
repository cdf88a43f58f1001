"""metadata.yaml with the fields of each version, as rosbag2's yaml.hpp encodes them."""

import pytest
from support.bags import foreign_bag, twist

from auv_nav.errors import InputError
from auv_nav.logs.detect import read_log

NAMES = [f"dive_{part}.mcap" for part in range(3)]
TIMES = (
    "duration:\n  nanoseconds: 5\nstarting_time:\n  nanoseconds_since_epoch: 7\nmessage_count: 3"
)
QOS_TEXT = r'"- history: 3\n  depth: 0\n  deadline:\n    sec: 9223372036\n    nsec: 854775807"'
QOS_ITEM = "\n- history: unknown\n  depth: 0\n  deadline:\n    sec: 9223372036\n    nsec: 854775807"


def indented(text, spaces):
    return text.replace("\n", "\n" + " " * spaces)


MISSING = (
    "of the bag is missing, and with that a part of the dive. Copy the whole folder from the "
    "vehicle"
)


def metadata(version, names=NAMES, custom="~", publishers=1):
    qos = indented(QOS_ITEM * publishers, 6) if version >= 9 else QOS_TEXT
    lines = [
        f"version: {version}\nstorage_identifier: mcap\n{TIMES}\ntopics_with_message_count:",
        f"  - topic_metadata:\n      name: /dvl\n      offered_qos_profiles: {indented(qos, 2)}",
        *["      type_description_hash: RIHS01_00"] * (version >= 7),
        '    message_count: 3\ncompression_format: ""\ncompression_mode: ""\nrelative_file_paths:',
        *(f"  - {'dive/' * (version < 4)}{name}" for name in names),
        *["files:", *(f"  - path: {n}\n    {indented(TIMES, 4)}" for n in names)] * (version >= 5),
        *[f"custom_data: {custom}"] * (version >= 6),
        *["ros_distro: jazzy"] * (version >= 8),
    ]
    return indented("\n".join(["rosbag2_bagfile_information:", *lines]), 2)


@pytest.fixture
def bag(tmp_path):
    for part, name in enumerate(NAMES):
        foreign_bag(tmp_path / name, [twist("/dvl", 100 + part)])
    return tmp_path


def told(bag, text, path=None):
    if text is not None:
        (bag / "metadata.yaml").write_text(text, "utf-8")
    return [note for note in read_log(path or bag).notes if " bag" in note]


@pytest.mark.parametrize("version", range(3, 10))
def test_a_sound_bag_gets_no_warning_and_a_missing_part_is_named(bag, version):
    assert told(bag, metadata(version)) == []
    (bag / NAMES[2]).unlink()
    assert told(bag, metadata(version)) == [f"dive_2.mcap {MISSING}"]


@pytest.mark.parametrize(
    "custom",
    ["null", "{}", '""', "\n  site: Bob\u2019s \u201cpier\u201d\n  relative_file_paths: x"],
)
def test_any_custom_data_will_do(bag, custom):
    assert told(bag, metadata(9, custom=custom)) == []


def test_so_will_very_many_publishers(bag):
    assert told(bag, metadata(9, publishers=20_000)) == []


def test_a_part_that_was_unpacked_is_not_missing(bag):
    assert told(bag, metadata(9, [f"{name}.zstd" for name in NAMES])) == []


@pytest.mark.parametrize("text", [None, "", "\0" * 99, "[" * 999, metadata(9)[:200], "a: 'b"])
def test_without_sound_metadata_the_numbers_show_a_missing_part(bag, text):
    (bag / NAMES[1]).unlink()
    problem, missing = told(bag, text)
    assert ("has no" if text is None else "is damaged") in problem
    assert missing == f"dive_1.mcap {MISSING}"


def test_one_part_alone_is_said_to_be_one(bag):
    assert "one of its bag's 3 files" in told(bag, metadata(9), bag / NAMES[1])[0]


def test_a_bag_that_has_only_its_metadata_names_its_files(tmp_path):
    with pytest.raises(
        InputError, match=r"dive_0\.mcap, dive_1\.mcap and dive_2\.mcap of the bag are missing"
    ):
        told(tmp_path, metadata(9))
