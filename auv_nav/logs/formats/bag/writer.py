"""Writing a ROS 2 bag."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer

from auv_nav.logs.formats.bag.typestore import build, typestore
from auv_nav.logs.log import FORMAT_VERSION, Log, Progress
from auv_nav.logs.notes import history_of
from auv_nav.logs.publications import Channel, channels, messages
from auv_nav.messages import axes
from auv_nav.messages.axes import Fields

VERSION_KEY, SCENARIO_KEY = "auv_nav_format_version", "auv_nav_simulated"
HISTORY_KEY = "auv_nav_history"
ONBOARD_TOPIC = "onboard"
Published = tuple[float, str, Fields]  # the time of logging, the topic and the message


def write_bag(log: Log, folder: Path, storage: str, progress: Progress) -> None:
    """Each message is logged at the time that it reached the vehicle. `folder` must not exist."""
    sources = channels(log)
    if len(log.onboard):
        sources.append(Channel(ONBOARD_TOPIC, "truth", "", log.onboard))
    total = sum(len(channel.block) for channel in sources)

    def published() -> Iterator[Published]:
        for count, (time_s, index, fields) in enumerate(messages(sources)):
            yield time_s, sources[index].topic, fields
            if count % 4096 == 0:
                progress(count / total)

    custom = {VERSION_KEY: str(FORMAT_VERSION)}
    if log.scenario:
        custom[SCENARIO_KEY] = log.scenario
    if history := history_of(log):
        custom[HISTORY_KEY] = history
    write_messages(folder, storage, {c.topic: c.type for c in sources}, published(), custom)


def write_messages(
    folder: Path,
    storage: str,
    types: dict[str, str],
    published: Iterable[Published],
    custom: dict[str, str],
) -> None:
    store = typestore()
    with Writer(folder, version=8, storage_plugin=StoragePlugin[storage.upper()]) as writer:
        for key, value in custom.items():
            writer.set_custom_data(key, value)
        connections = {
            topic: writer.add_connection("/" + topic.lstrip("/"), type_name, typestore=store)
            for topic, type_name in types.items()
        }
        for time_s, topic, fields in published:
            connection, stamp = connections[topic], axes.stamp(time_s)
            data = store.serialize_cdr(build(connection.msgtype, fields), connection.msgtype)
            writer.write(connection, stamp["sec"] * 10**9 + stamp["nanosec"], data)
