"""From the files of a robot_localization set-up to the draft of a vehicle file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from auv_nav.errors import InputError
from auv_nav.migration.draft import Draft, Note
from auv_nav.migration.frames import add_outputs
from auv_nav.migration.inputs import add_imu, add_motion, inputs_of, is_satellite_fix
from auv_nav.migration.launch_xml import Launch
from auv_nav.migration.leftovers import note_leftovers
from auv_nav.migration.navsat import add_datum, add_north
from auv_nav.migration.nodes import INPUT, MOST_NODES, Node, nodes_in
from auv_nav.storage.text import read_text
from auv_nav.vehicle.file import parse_yaml

_MOST_BYTES = 1 << 20
_MOST_INPUTS = 200
_FILTERED = "odometry/filtered"


def migrate(paths: Sequence[Path], arguments: Mapping[str, str]) -> Draft:
    """Of parameter files and XML launch files. `arguments` are the latter's."""
    draft = Draft()
    nodes = _read(paths, arguments, draft)
    filters = [node for node in nodes if not node.is_navsat]
    navsats = [node for node in nodes if node.is_navsat]
    inputs = sum(bool(INPUT.fullmatch(key)) for node in filters for key in node.parameters)
    if not inputs:
        raise InputError(
            f"{', '.join(map(str, paths))}: no filter of robot_localization has an input here, "
            "such as imu0 or odom0. If another parameter file or an XML launch file sets them, "
            "name that too"
        )
    if len(nodes) > MOST_NODES or inputs > _MOST_INPUTS:
        raise InputError(f"more than the limit of {MOST_NODES} nodes or {_MOST_INPUTS} inputs")
    _add_sensors(filters, navsats, draft)
    add_outputs(filters, draft)
    for node in navsats[:1]:
        add_datum(node, draft)
        add_north(node, draft)
    for node in navsats[1:]:
        draft.note(Note.CHECK, node.name, f"the datum and north are those of {navsats[0].name}")
    for node in (*filters, *navsats[:1]):
        note_leftovers(node, draft)
    _note_what_is_missing(draft)
    return draft


def _read(paths: Sequence[Path], arguments: Mapping[str, str], draft: Draft) -> list[Node]:
    for path in paths:
        if path.suffix == ".py":
            raise InputError(f"{path} is a program: name the parameter file that it loads")
    # ROS 1's tag for an angle would be lost in the reading, so it is given its other spelling.
    texts = {
        path: re.sub(r"!degrees +([-+.\d]+)", r"deg(\1)", read_text(path, _MOST_BYTES))
        for path in paths
    }
    contents = {
        path: parse_yaml(text, path, last_wins=True)
        for path, text in texts.items()
        if not text.lstrip().startswith("<")
    }
    nodes, loaded = [], set()
    for path in (path for path in texts if path not in contents):
        launch = Launch(str(path), {p.name: content for p, content in contents.items()}, arguments)
        nodes += launch.nodes(texts[path])
        loaded |= launch.loaded
        for doubt in launch.doubts:
            draft.note(Note.CHECK, path.name, doubt)
    for path, content in contents.items():
        nodes += [] if path.name in loaded else nodes_in(content, path.name)
    return nodes


def _add_sensors(filters: list[Node], navsats: list[Node], draft: Draft) -> None:
    namespace = filters[0].namespace
    if namespace:
        draft.note(Note.CHECK, filters[0].name, f"launch with namespace:={namespace}")
    # Only a name that was given in full stays so: the launch file may add a namespace.
    in_full = {
        name
        for node in (*filters, *navsats)
        for name in (*node.parameters.values(), *node.remaps.values())
        if isinstance(name, str) and name.startswith("/")
    }

    def written(topic: str) -> str:
        return (
            topic if topic in in_full else topic.removeprefix(f"/{namespace}/".replace("//", "/"))
        )

    receivers = {node.topic("odometry/gps"): node for node in navsats}
    outputs = {node.topic(_FILTERED) for node in filters} if len(filters) > 1 else set()
    fix_topics = set()
    # Compasses first, so that a yaw with no north is known to be spare.
    for given in sorted(inputs_of(filters, draft), key=lambda each: "yaw" not in each.absolute):
        if given.topic in receivers or is_satellite_fix(given):
            receiver = receivers.get(given.topic, (navsats or filters)[0])
            if (topic := receiver.topic("gps/fix")) not in fix_topics:
                fix_topics.add(topic)
                draft.add_sensor("fix", f"{given.key}, by navsat_transform", written(topic))
            if not (receiver.is_navsat and receiver.remaps):
                draft.note(
                    Note.CHECK,
                    given.key,
                    "the receiver's sensor_msgs/NavSatFix is read in its place. Set fix.topic to "
                    "that, and fix.kind to usbl if the fixes are acoustic",
                )
        elif given.kind == "odom" and any(map(given.topic.startswith, outputs)):
            draft.note(Note.NEEDLESS, given.key, "it is the output of another of the filters")
        else:
            (add_imu if given.kind == "imu" else add_motion)(given, written(given.topic), draft)
    if navsats and not fix_topics:
        advice = "no filter read its positions. To use them, add a fix section"
        draft.note(Note.CHECK, navsats[0].name, advice)
    for node in filters:
        if (output := node.topic(_FILTERED)) != Node("", {}, namespace).topic(_FILTERED):
            draft.note(Note.CHECK, node.name, f"what read {output} must now read {_FILTERED}")


def _note_what_is_missing(draft: Draft) -> None:
    compasses = [name for name in draft.sensors("attitude") if "north" not in draft.sections[name]]
    if compasses:
        draft.note(
            Note.CHECK,
            ", ".join(compasses),
            "the heading is taken as magnetic, and the declination is added. If it is already "
            "true, set north to geographic",
        )
    if not draft.sensors("attitude"):
        advice = "none gives north. Add an attitude or mag section, or compass.initial_heading_deg"
        draft.note(Note.CHECK, "inputs", advice)
    if not draft.sensors("depth"):
        draft.note(Note.CHECK, "inputs", "none gives the depth. Add a depth or pressure section")
    if not draft.sensors("dvl", "odometry"):
        draft.note(Note.CHECK, "inputs", "none gives a velocity. Add a dvl or speed section")
