"""The manual's examples: commands with their output, which are run as a reader would run them.

In a `console` block, a line that begins with `$ ` is a command, and the lines below it are what it
prints. A line `...` stands for any lines that are left out. Only the words count, so a long line
may be wrapped. A command may fail only if its `Error:` is shown. The blocks of a page run in order,
in one folder that starts empty. These comments, each on a line of its own, prepare that folder:

    <!-- recording: data/raw/iver/test.log -->  copies that file or folder from the test data
    <!-- run: auv-nav demo -->                  runs a command that another page has shown
    <!-- save: my_auv.yaml -->                  saves the next block under that name
    <!-- edit: my_auv.yaml -->                  applies the next block, a `diff`, to that file
"""

import contextlib
import io
import os
import re
import runpy
import shlex
import shutil
import subprocess
import textwrap
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from click.testing import CliRunner

from auv_nav.cli.main import main
from support.shared import PROJECT, shared

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
TUTORIAL = PROJECT / "docs" / "first-dive.md"
WIDTH = 100
_GAP = "..."
_SHELL_PROGRAMS = ("cat", "cp", "echo", "grep", "head", "ls", "mkdir", "mv", "tail")
_PART = re.compile(
    r"^<!-- (?P<verb>recording|run|save|edit): (?P<object>[^\n]*?) -->$"
    r"|^```(?P<language>\w*)\n(?P<block>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
_COMMAND = re.compile(r"^\$ (?P<command>(?:.*\\\n)*.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.MULTILINE)
_ERROR = re.compile("^Error:", re.MULTILINE)
_NUMBER = r"-?\d+(?:\.\d+)?"


@dataclass
class Example:
    command: str
    shown: str
    place: slice  # of what is shown, in the page's text
    printed: str
    status: int

    @property
    def ends_as_shown(self):
        return (self.status != 0) == bool(_ERROR.search(self.shown))

    @property
    def holds(self):
        return self.ends_as_shown and matches(self.shown, self.printed)


def examples(text, folder, run):
    """Follows a page in `folder`, where `run(words, folder)` gives an output and a status."""
    pending = None
    for part in _PART.finditer(text):
        if part["verb"] == "recording":
            _copy(shared(part["object"]), folder)
        elif part["verb"] == "run":
            printed, status = _execute(part["object"], folder, run)
            assert status == 0, printed
        elif part["verb"]:
            pending = part
        elif pending:
            file = folder / pending["object"]
            saved = pending["verb"] == "save"
            new = part["block"] if saved else edited(file.read_text("utf-8"), part["block"])
            file.parent.mkdir(exist_ok=True)
            file.write_text(new, "utf-8")
            pending = None
        elif part["language"] == "console":
            assert part["block"].startswith("$ "), f"no command begins {part['block']}"
            for found in _COMMAND.finditer(text, *part.span("block")):
                command, place = found["command"].replace("\\\n", " "), slice(*found.span("shown"))
                yield Example(command, found["shown"], place, *_execute(command, folder, run))


def check(page, folder, run):
    """A replay that the page shows must also have written its report."""
    for example in examples(page.read_text("utf-8"), folder, run):
        assert example.holds, (
            f"$ {example.command}\n{example.printed}\nbut {page.name} shows\n{example.shown}\n"
            "If the change is meant, run tools/refresh_examples.py."
        )
        replay = re.match(r"auv-nav replay (?!.*--no-report).*-o (\S+)", example.command)
        assert not replay or example.status or (folder / replay[1] / "report.html").exists()


def _copy(source, folder):
    """Without the permissions, since the test data are read-only."""
    for file in filter(Path.is_file, [source, *source.rglob("*")]):
        target = folder / file.relative_to(source.parent)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)


def edited(text, diff):
    """A line of the diff need only be the start of the file's, whose comment may be long."""
    lines, changes = text.splitlines(), [(line[:1], line[1:]) for line in diff.splitlines()]
    old = [line for sign, line in changes if sign != "+"]
    starts = [
        at
        for at in range(len(lines) - len(old) + 1)
        if all(map(str.startswith, lines[at:], old)) and (old or at == len(lines))
    ]
    assert len(starts) == 1, f"this fits in {len(starts)} places:\n{diff}\nof:\n{text}"
    new, rest = lines[: starts[0]], lines[starts[0] :]
    for sign, line in changes:
        kept = line if sign == "+" else rest.pop(0)
        new += [kept] * (sign != "-")
    return "\n".join(new + rest) + "\n"


def _execute(command, folder, run):
    words = shlex.split(command, comments=True)
    if words[0] in _SHELL_PROGRAMS:
        printed, status = in_a_process(["sh", "-c", command], folder, os.environ | {"LC_ALL": "C"})
    else:
        assert words[0] in ("auv-nav", "python"), f"{words[0]} is not run: use an `sh` block"
        printed, status = run(words, folder)
    return printed.replace(f"{folder.resolve()}{os.sep}", ""), status


def in_a_process(words, folder, environment):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(words, cwd=folder, env=environment, encoding="utf-8", **pipes)
    return done.stdout, done.returncode


class InThisProcess:
    """Spares each command its imports. Those that make a log run once, for all pages."""

    def __init__(self, store):
        self._store, self._made = store, {}

    def __call__(self, words, folder):
        if words[1] not in ("demo", "sample", "simulate"):
            return self._run(words, folder)
        if (key := tuple(words)) not in self._made:
            place = self._store / str(len(self._made))
            place.mkdir(parents=True)
            self._made[key] = place, self._run(words, place)
        place, result = self._made[key]
        shutil.copytree(place, folder, dirs_exist_ok=True)
        return result

    @staticmethod
    def _run(words, folder):
        before = Path.cwd()
        os.chdir(folder)
        try:
            if words[0] == "python":
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    runpy.run_path(words[1], run_name="__main__")
                return printed.getvalue(), 0
            done = CliRunner().invoke(main, words[1:], prog_name=words[0], catch_exceptions=False)
            return done.output, done.exit_code
        finally:
            os.chdir(before)


def _words(text):
    return re.findall(rf"{_NUMBER}|[^\W\d]+|\S", text)


def _same(shown, printed):
    """A figure may be out by one in its last digit, unless it is a small count."""
    if shown == printed or not all(re.fullmatch(_NUMBER, word) for word in (shown, printed)):
        return shown == printed
    decimals = len(shown.partition(".")[2])
    near = abs(float(shown) - float(printed)) < 1.5 * 10**-decimals
    return near and (decimals > 0 or abs(int(shown)) > 9)


def _stretches(shown):
    """The texts between the gaps. The first or last is empty where a gap begins or ends it."""
    return re.split(rf"(?m)^{re.escape(_GAP)}\n", shown)


def matches(shown, printed):
    lines = [_words(line) for line in printed.splitlines()]
    words = [word for line in lines for word in line]
    breaks = [sum(map(len, lines[:count])) for count in range(len(lines) + 1)]
    ends = [0]
    for number, stretch in enumerate(map(_words, _stretches(shown))):
        starts = [at for at in breaks if at >= min(ends)] if number else ends
        ends = [
            at + len(stretch)
            for at in starts
            if at + len(stretch) in breaks and all(map(_same, stretch, words[at:]))
        ]
        if not ends:
            return False
    return len(words) in ends


def refreshed(shown, printed):
    """What to show now: for each stretch, the printed lines that are most like it."""
    lines, stretches = printed.splitlines(), _stretches(shown)
    if len(stretches) == 1:
        return _wrapped(lines)
    new, done = "", 0
    for number, stretch in enumerate(stretches):
        wanted = Counter(_words(stretch))
        spans = [
            (start, end)
            for start in (range(done, len(lines)) if number else [0])
            for end in range(start + 1, len(lines) + 1)
            if wanted and (end == len(lines) or number < len(stretches) - 1)
            if not _ERROR.search(stretch) or any(map(_ERROR.match, lines[start:end]))
        ]
        if spans:
            start, end = max(spans, key=lambda span: _likeness(wanted, lines[slice(*span)]))
            new += f"{_GAP}\n" * (start > done) + _wrapped(lines[start:end])
            done = end
    return new + f"{_GAP}\n" * (done < len(lines))


def _likeness(wanted, lines):
    words = Counter(_words("\n".join(lines)))
    return (wanted & words).total() / (wanted | words).total(), -len(lines)


def _wrapped(lines):
    """Prose is wrapped, but not a row of a table, nor a line of YAML with its comment."""
    wrapper = textwrap.TextWrapper(WIDTH, break_long_words=False, break_on_hyphens=False)
    rows = []
    for line in lines:
        wrapper.subsequent_indent = re.match(" *", line)[0] + "    "
        rows.append(line.rstrip() if re.search(r"\S  +\S", line) else wrapper.fill(line))
    return "".join(f"{row}\n" for row in rows)
