"""The examples in each `--help`, and the commands that the manual shows without running them."""

import re
import shlex

import click
import pytest
from support.commands import auv_nav
from support.transcripts import PAGES

from auv_nav.cli.main import main
from auv_nav.vehicle.schema import ESTIMATOR_NAMES


def parsed(line):
    """The command's name and its arguments. A mistake in them is raised."""
    name, *arguments = shlex.split(line, comments=True)
    return name, main.commands[name].make_context(name, arguments).params


def examples_in(text):
    return [parsed(line) for line in re.findall(r"(?m)^  auv-nav (.*)$", text)]


def test_the_main_help_has_examples_and_cuts_no_summary_short():
    text = auv_nav("--help")
    assert examples_in(text)
    assert "..." not in text.partition("Commands:")[2]


@pytest.mark.parametrize("name", main.commands)
def test_a_command_explains_each_option_and_has_an_example_of_each_job(name):
    command, examples = main.commands[name], examples_in(auv_nav(name, "--help"))
    assert {shown for shown, _ in examples} == {name}
    assert all(option.help for option in command.params if isinstance(option, click.Option))
    jobs = [job for param in command.params if param.name == "what" for job in param.type.choices]
    assert set(jobs) <= {arguments.get("what") for _, arguments in examples}


@pytest.mark.parametrize("name", ["replay", "compare", "batch", "analyse"])
def test_the_estimators_are_spelt_out(name):
    text = auv_nav(name, "--help").partition("Estimators:")[2]
    assert re.findall(r"(?m)^  ([\w-]+)  ", text) == list(ESTIMATOR_NAMES)
    for words in ("heuristic position estimator", "hydrodynamic model", "glide-slope model"):
        assert words in " ".join(text.split())


def test_the_commands_that_the_manual_does_not_run_are_at_least_well_formed():
    text = "".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", " ")
    blocks = "".join(re.findall(r"(?s)```sh\n(.*?)```", text))
    lines = re.findall(r"(?m)^auv-nav (?!.*--help)(.*)$", blocks)
    assert [parsed(line) for line in lines]
