"""The manual and the packaging against the code."""

import json
import os
import re
import runpy
import subprocess
import sys
from dataclasses import replace
from shutil import copytree, ignore_patterns

import numpy as np
import pytest
import yaml
from support.shared import PROJECT
from support.stories import CLEAN_AHRS, dive, samples, write_mission
from support.transcripts import PAGES
from support.wire import sentence

from auv_nav import __version__
from auv_nav.configuration import build_vehicle
from auv_nav.drivers import PROTOCOLS, parser_type
from auv_nav.drivers.protocols.columns import UNITS


def test_the_settings_tables_are_those_of_the_schema():
    tool = runpy.run_path(str(PROJECT / "tools" / "settings_tables.py"))
    assert tool["PAGE"].read_text("utf-8") == tool["page"]()


def anchors_of(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text("utf-8").lower())
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def test_the_readme_lists_each_page_once():
    table = PAGES[0].read_text("utf-8").partition("## Manual")[2]
    assert sorted(re.findall(r"\(docs/(.*?)\)", table)) == [page.name for page in PAGES[1:]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_settings_and_examples_hold(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", text):
        file = page.parent / target if target else page
        assert file.exists()
        assert not anchor or anchor in anchors_of(file)
    keys = {key for key, *_ in build_vehicle().settings()}
    sections = "|".join({key.split(".")[0] for key in keys})
    assert set(re.findall(rf"`((?:{sections})\.(?!csv)\w+)", text)) <= keys
    for example in re.findall(r"```yaml\n(.*?)```", text, re.DOTALL):
        build_vehicle(yaml.safe_load(example))


def with_recipe(folder, title, file, listing, after, line):
    """Follows the recipe in a copy of the package. Gives that copy's command."""
    manual = (PROJECT / "docs" / "extending.md").read_text("utf-8")
    package = copytree(PROJECT / "auv_nav", folder / "auv_nav", ignore=ignore_patterns("__py*"))
    (package / file).write_text(re.search(rf"(?s)## {title}\n.*?```python\n(.*?)```", manual)[1])
    (package / listing).write_text((package / listing).read_text().replace(after, after + line))

    def command(*words):
        program = [sys.executable, "-c", "from auv_nav.cli.main import run; run()", *words]
        plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        subprocess.run(program, cwd=folder, env=plain, check=True)

    return command


def test_the_recipe_for_a_driver(tmp_path):
    files = "drivers/protocols/sounder.py", "drivers/__init__.py"
    line = '"sounder": "sounder.Sounder",'
    command = with_recipe(tmp_path, "Adding a driver", *files, "PROTOCOLS = {", line)
    (tmp_path / "capture").write_bytes(sentence("PXDEP,12.5") + sentence("PXTMP,4"))
    command("decode", "sounder", "capture", "-o", "log")
    assert (tmp_path / "log" / "depth.csv").read_text() == "time_s,depth_m\n0.000000,12.5\n"


def test_the_recipe_for_a_log_format(tmp_path):
    files = "logs/formats/gauge.py", "logs/formats/__init__.py"
    command = with_recipe(tmp_path, "Adding a log format", *files, '"bag",', '"gauge",')
    np.array([2.0, 12.5, 1.0, 12.0], "<f8").tofile(tmp_path / "dive.gauge")
    command("convert", "dive.gauge", "log")
    assert (tmp_path / "log" / "depth.csv").read_text().split()[1:] == [
        "1.000000,12",
        "2.000000,12.5",
    ]


def test_the_recipe_for_an_aiding_source(tmp_path):
    files = "estimators/fusion/aiding/parked.py", "estimators/fusion/aiding/__init__.py"
    command = with_recipe(tmp_path, "Adding an aiding source", *files, '"depth",', '"parked",')
    log = dive([(40, 0, 0)], replace(CLEAN_AHRS, dvl_hz=0), speed_m_s=0.0, waves_deg=0)
    log.streams["speed"] = samples(log.vehicle, "speed", np.arange(1.0, 31), rpm=0)
    write_mission(log, tmp_path / "log")
    command("replay", "log", "-o", "out", "--no-report")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["verdicts"]["speed"]["ground_velocity"] == {"used": 30}


def test_the_manual_lists_each_protocol_with_its_baud_and_each_unit_of_a_column():
    manual = (PROJECT / "docs" / "protocols.md").read_text("utf-8")
    for protocol in PROTOCOLS:
        assert re.search(rf"`{protocol}`.*\| {parser_type(protocol).baud} \|", manual)
    for quantity, units in UNITS.items():
        (row,) = re.findall(rf"(?m)^\| .*`{quantity}`.*\|$", manual)
        assert all(f"`{unit}`" in row for unit in units if unit)


def test_the_ros_package_has_the_same_version():
    assert f"<version>{__version__}</version>" in (PROJECT / "package.xml").read_text()
