"""Writing a log as a ROS 2 bag."""

from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer

from auv_nav.logs.log import FORMAT_VERSION, Log, Progress
from auv_nav.logs.publications import channels, messages
from auv_nav.logs.typestore import build, typestore
from auv_nav.messages import axes

VERSION_KEY, SCENARIO_KEY = "auv_nav_format_version", "auv_nav_simulated"


def write_bag(log: Log, folder: Path, storage: str, progress: Progress) -> None:
    """Each message is logged at the time that it reached the vehicle. `folder` must not exist."""
    store, sources = typestore(), channels(log)
    total = sum(len(channel.block) for channel in sources)
    with Writer(folder, version=8, storage_plugin=StoragePlugin[storage.upper()]) as writer:
        writer.set_custom_data(VERSION_KEY, str(FORMAT_VERSION))
        if log.scenario:
            writer.set_custom_data(SCENARIO_KEY, log.scenario)
        connections = {
            topic: writer.add_connection("/" + topic.lstrip("/"), type_name, typestore=store)
            for topic, type_name in {channel.topic: channel.type for channel in sources}.items()
        }
        for count, (time_s, index, fields) in enumerate(messages(sources)):
            connection, stamp = connections[sources[index].topic], axes.stamp(time_s)
            data = store.serialize_cdr(build(connection.msgtype, fields), connection.msgtype)
            writer.write(connection, stamp["sec"] * 10**9 + stamp["nanosec"], data)
            if count % 4096 == 0:
                progress(count / total)
