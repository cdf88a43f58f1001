"""Reading and writing the vehicle file's YAML."""

import re
from pathlib import Path
from typing import Any

import yaml

from auv_nav.errors import InputError
from auv_nav.storage import limits
from auv_nav.storage.text import read_text
from auv_nav.vehicle.checks import FORMAT_VERSION
from auv_nav.vehicle.model import Vehicle

_SYNTAX_ADVICE = (
    ". In this line and the one before, check the indent, that a space follows each colon, and "
    "that brackets and quotes are closed"
)


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text for the schema to type: YAML reads 010 as 8 and 1e-3 as a word."""

    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self._depth, self._values, self._sizes = 0, 0, dict[int, int]()

    def compose_node(self, parent: Any, index: Any) -> Any:
        alias, mark = self.check_event(yaml.AliasEvent), self.peek_event().start_mark
        before, problem = self._values, None
        if self._depth > limits.YAML_DEPTH:
            problem = f"nested deeper than the limit of {limits.YAML_DEPTH}"
        elif before > limits.YAML_VALUES:
            problem = f"more than the limit of {limits.YAML_VALUES:,} values"
        if problem:
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        self._values += self._sizes.get(id(node), 1) if alias else 1
        self._sizes.setdefault(id(node), self._values - before)
        return node


class _StrictLoader(_TextLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"'{key.value}' is given twice: merge the two"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    return parse_yaml(read_text(path, limits.YAML_BYTES), path)


def parse_yaml(text: str, path: Path | str, *, last_wins: bool = False) -> dict[str, Any]:
    """A key that is given twice is an error, unless the `last_wins`, as it does in ROS."""
    text = re.sub("[\u201c\u201d\u2018\u2019]", '"', text)
    # YAML forbids tabs. One stands for the indent that the file's other lines have.
    text = text.expandtabs(min(map(len, re.findall(r"(?m)^ +(?=\w)", text)), default=2))
    try:
        content = yaml.load(text, _TextLoader if last_wins else _StrictLoader) or {}
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        advice = _SYNTAX_ADVICE * (type(error) is not yaml.MarkedYAMLError)  # ours need none
        raise InputError(f"{path}{line}: {error.problem}{advice}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(
            f"{path}: this is not YAML, which is text with lines of 'key: value'"
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected lines of 'key: value', with a space after each colon")
    return content


def parse_value(text: str) -> Any:
    """One setting's value, as it would stand in the file. Only a list is taken apart."""
    try:
        return yaml.load(text, _StrictLoader) if text.lstrip().startswith("[") else text
    except yaml.YAMLError:
        raise InputError(f"'{text}' is not a list such as [a, b]") from None


def write_settings(vehicle: Vehicle, path: Path) -> None:
    """Those that are stated, or not at their default."""
    stated = {f"{sensor.name}.{key}" for sensor in vehicle.sensors for key in sensor.stated}
    stated |= {f"{sensor.name}.enabled" for sensor in vehicle.sensors if sensor.listed}
    changed = {k: v for k, v, field in vehicle.settings() if v != field.default or k in stated}
    content = {"format_version": FORMAT_VERSION, **changed}
    path.write_text(yaml.safe_dump(content, default_flow_style=False, sort_keys=False), "utf-8")


def paths_in(text: str) -> list[Path]:
    """Separated by commas, as a launch argument or a parameter gives them."""
    return [Path(part.strip()).expanduser() for part in text.split(",") if part.strip()]
