"""The manual's commands print what it shows."""

import re

import pytest
from support.shared import shared
from support.transcripts import (
    PAGES,
    TUTORIAL,
    InThisProcess,
    check,
    edited,
    examples,
    matches,
    refreshed,
)

# The tutorial is followed from a wheel, in test_wheel.py.
WITH_EXAMPLES = [p for p in PAGES if "```console" in p.read_text("utf-8") and p != TUTORIAL]
PRINTED = "Read 3 files\n\ndvl    1,588  9.08 Hz\nError: 12.4 m at worst, over 250 m\nDone\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return InThisProcess(tmp_path_factory.mktemp("made"))


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_a_pages_commands_print_what_it_shows(page, run, tmp_path):
    check(page, tmp_path, run)


def test_each_raw_recording_is_followed_to_a_report_or_to_the_sensor_that_it_lacks():
    """The test above holds the pages to that."""
    followed = {
        re.match(r"\w+", steps)[0]
        for page in WITH_EXAMPLES
        for steps in page.read_text("utf-8").split("<!-- recording: data/raw/")[1:]
        if re.search(r"\$ auv-nav replay (?!.*--no-report)", steps)
    }
    assert followed == {folder.name for folder in shared("data/raw").iterdir()}


@pytest.mark.parametrize(
    ("shown", "holds"),
    [
        (PRINTED, True),
        ("...\n", True),
        ("Read 3 files\n...\nDone\n", True),
        ("...\nError: 12.5 m at worst,\n    over 251 m\n...\n", True),
        ("", False),
        ("Read 3 files\n", False),
        ("Done\n", False),
        ("Read 4 files\n...\n", False),
        ("...\nDone\n...\nRead 3 files\n...\n", False),
        ("...\nError: 12.6 m at worst, over 250 m\n...\n", False),
        ("...\nError: 12.4 m at best, over 250 m\n...\n", False),
        ("...\nError: 12.4 m\n...\n", False),
    ],
)
def test_only_gaps_wrapping_and_last_digits_are_forgiven(shown, holds):
    assert matches(shown, PRINTED) == holds
    assert matches(refreshed(shown, PRINTED), PRINTED)


def test_a_refresh_follows_a_reworded_line_and_keeps_the_gaps():
    new = refreshed("...\nLargest error: 9.0 m, over 250 m\n...\n", PRINTED)
    assert new == "...\nError: 12.4 m at worst, over 250 m\n...\n"
    new = refreshed("...\nError: no\nDone\n", PRINTED)
    assert new == "...\nError: 12.4 m at worst, over 250 m\nDone\n"


def test_a_failure_must_be_shown(run, tmp_path):
    page = "```console\n$ auv-nav inspect absent\n...\n```\n"
    assert [example.holds for example in examples(page, tmp_path, run)] == [False]


def test_an_edit_must_fit_in_one_place():
    file = "dvl:\n  # scale: 1  # why\nfix:\n  # scale: 1\n"
    assert edited(file, " dvl:\n-  # scale: 1\n+  scale: 2\n").startswith("dvl:\n  scale: 2\nfix:")
    assert edited(file, "+imu: {}\n") == f"{file}imu: {{}}\n"
    with pytest.raises(AssertionError, match="2 places"):
        edited(file, "-  # scale: 1\n")
