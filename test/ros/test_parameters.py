"""Settings as ROS parameters."""

import pytest
from support.shared import PROJECT

pytest.importorskip("rclpy", reason="ROS 2 is not sourced: run `make test-ros`")
from rclpy.parameter import Parameter

from auv_nav.configuration import load_vehicle
from auv_nav.errors import InputError
from auv_nav.ros.graph import NodeSpec, steps_of, vehicle_nodes
from auv_nav.ros.parameters import check_parameter_files

EXAMPLES = sorted((PROJECT / "config").glob("*.yaml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_shipped_example_starts_and_stops_cleanly(graph, path, tmp_path):
    """Case 27. Its drivers are given ports that do not exist, and wait for them."""
    ports = {f"{driver.name}.port": f"{tmp_path}/absent" for driver in load_vehicle(path).drivers}
    specs = vehicle_nodes(path, {**ports, "ros.one_process": path.stem != "redundant"})
    graph.start(specs)
    names = {*steps_of(load_vehicle(path)), *(spec.name for spec in specs)} - {"navigator"}
    graph.until(lambda: names <= set(graph.statuses))
    assert set(graph.stop().values()) == {0}
    assert not any("Traceback" in graph.output(name) for name in graph.processes)


def test_every_setting_is_a_described_parameter_and_those_in_force_are_logged(graph):
    """Cases 26 and 27."""
    path = PROJECT / "config" / "redundant.yaml"
    given = {"vehicle_file": str(path), "output.rate_hz": 30, "dvl.position_m": [1, 0, 0]}
    graph.start_and_wait([NodeSpec("compass_correction", given)])

    def ask(service, type_name, **fields):
        return graph.call(
            f"compass_correction/{service}", f"rcl_interfaces/srv/{type_name}", **fields
        )

    keys = [key for key, *_ in load_vehicle(path).settings()]
    described = ask("describe_parameters", "DescribeParameters", names=keys).descriptors
    assert [d.name for d in described if d.description and d.additional_constraints] == keys
    names = ["output.rate_hz", "dvl_aft.noise_m_s", "dvl.noise_m_s"]
    found = ask("get_parameters", "GetParameters", names=names).values
    assert [value.double_value for value in found] == [30.0, 0.03, 0.02]
    change = Parameter("dvl.noise_m_s", value=0.5).to_parameter_msg()
    assert not ask("set_parameters", "SetParameters", parameters=[change]).results[0].successful
    assert "dvl.position_m=[1.0, 0.0, 0.0]" in graph.output("compass_correction")


@pytest.mark.parametrize(
    ("section", "parameters", "message"),
    [
        ("/**", {"dvl.noise": 0.1}, "the nearest valid one is 'dvl.noise_m_s'"),
        ("/**", {"dvl.noise_m_s": -1}, "dvl.noise_m_s: -1 is outside its range"),
        ("/**", {"vehicle_file": "absent.yaml"}, "absent.yaml: No such file"),
        ("ekf_node", {"dvl.noise_m_s": 0.1}, "the settings under '/ekf_node' reach no node"),
        ("ekf", {"dvl.noise_m_s": 0.1}, "the settings under '/ekf' reach no node"),
    ],
    ids=["unknown key", "impossible value", "no file", "wrong node name", "wrong namespace"],
)
def test_settings_that_cannot_apply_stop_the_node(graph, section, parameters, message):
    """Case 26."""
    graph.start([NodeSpec("ekf", parameters)], section)
    assert graph.processes["ekf"].wait(120) == 1
    assert message in graph.output("ekf")
    assert "Traceback" not in graph.output("ekf")


def test_a_parameter_file_may_be_shared_with_other_packages(graph, tmp_path):
    theirs = "camera: {ros__parameters: {imu_topic: a, output_frame: b, depth: 5, depth: 10}}\n"
    (path := tmp_path / "all.yaml").write_text(theirs)
    check_parameter_files(graph.node, ["--params-file", str(path)])
    path.write_text(theirs + "nav: {ros__parameters: {still: {hold_s: 5}}}")
    with pytest.raises(InputError, match="under '/nav' reach no node"):
        check_parameter_files(graph.node, ["--params-file", str(path)])
