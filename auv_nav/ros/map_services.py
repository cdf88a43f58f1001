"""The services of the estimator in charge: those that need to know where the map lies."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from geometry_msgs.msg import Point, PoseWithCovarianceStamped

from auv_nav.core.samples import Array
from auv_nav.earth.frames import turned, wrap
from auv_nav.errors import InputError
from auv_nav.live.map_frame import Datum
from auv_nav.messages import axes, map_poses
from auv_nav.messages.axes import Fields
from auv_nav.ros.checkpointer import Order
from auv_nav.ros.convert import LATCHED_QOS, message_class, publish
from auv_nav.ros.services import offer, offer_as_theirs

if TYPE_CHECKING:
    from auv_nav.ros.estimator_node import EstimatorNode

DATUM_TOPIC, DATUM = "nav/datum", "auv_nav/msg/Datum"
POSE_TOPIC, GIVEN_POSE = "nav/given_poses", "auv_nav/msg/GivenPose"
_NOWHERE = (math.nan,) * 3
_NO_DATUM = "the map has no place on the earth until there is a fix, an origin or a datum"


class MapServices:
    def __init__(self, node: "EstimatorNode", warn: Callable[[str], None]) -> None:
        self._node, self._warn, vehicle = node, warn, node.vehicle
        self._datums = node.create_publisher(message_class(DATUM), DATUM_TOPIC, LATCHED_QOS)
        self._poses = node.create_publisher(message_class(GIVEN_POSE), POSE_TOPIC, 10)
        self._order = Order(node, vehicle, "datum", warn)
        if datum := self._order.load(lambda values: Datum(*map(float, values)).checked()):
            self._move_map(datum)

        for name, kind, answer in (
            ("to_lat_lon", "ToLatLon", self._on_to_lat_lon),
            ("from_lat_lon", "FromLatLon", self._on_from_lat_lon),
            ("set_datum", "SetDatum", lambda request: self._set_datum(datum_of(request.datum))),
            ("set_pose", "SetPose", lambda request: self._set_pose(request.pose)),
        ):
            offer(node, f"nav/{name}", f"auv_nav/srv/{kind}", answer)
        for name, kind, answer in (
            ("toLL", "ToLL", self._on_to_ll),
            ("fromLL", "FromLL", lambda request: {"map_point": self._point(request.ll_point)}),
            ("fromLLArray", "FromLLArray", self._on_from_ll_array),
            ("datum", "SetDatum", self._on_their_datum),
            ("set_pose", "SetPose", lambda request: self._on_pose(request.pose)),
        ):
            offer_as_theirs(node, vehicle, name, f"robot_localization/srv/{kind}", answer)
        for topic in ("initialpose", "set_pose")[: 1 + vehicle.ros.robot_localization_names]:
            node.create_subscription(PoseWithCovarianceStamped, topic, self._on_pose, 10)

    def _datum(self) -> Datum | None:
        node, row, origin = self._node, self._node.last_row, self._node.vehicle.origin
        if node.datum:
            return node.datum
        if row is not None and not math.isnan(row["origin_lat_rad"]):
            return Datum(math.degrees(row["origin_lat_rad"]), math.degrees(row["origin_lon_rad"]))
        if origin.lat_deg is None or origin.lon_deg is None:
            return None
        return Datum(origin.lat_deg, origin.lon_deg)

    def _known_datum(self) -> Datum:
        if datum := self._datum():
            return datum
        raise InputError(_NO_DATUM)

    def _to_earth(self, point: Any) -> tuple[float, ...]:
        return self._known_datum().to_earth(point.x, point.y, point.z)

    def _on_to_lat_lon(self, request: Any) -> Fields:
        names = "latitude_deg", "longitude_deg", "altitude_m"
        return dict(zip(names, self._to_earth(request.point), strict=True))

    def _on_from_lat_lon(self, request: Any) -> Fields:
        place = request.latitude_deg, request.longitude_deg, request.altitude_m
        return {"point": dict(zip("xyz", self._known_datum().to_map(*place), strict=True))}

    def _set_datum(self, datum: Datum) -> Fields:
        self._move_map(datum.checked())
        self._order.save(datum)
        return {"message": "the map has moved"}

    def _move_map(self, datum: Datum) -> None:
        self._node.move_map(datum)
        self._node.get_logger().info(
            f"the map now has its origin at latitude {datum.latitude_deg}, longitude "
            f"{datum.longitude_deg}, and a yaw of {math.degrees(datum.yaw_rad):g} degrees"
        )
        publish(self._datums, datum._asdict())

    def _set_pose(self, message: Any) -> Fields:
        node, datum = self._node, self._datum()
        obeys_all = "conditioned/set_pose" in node.streams
        if not (datum or obeys_all):
            raise InputError(f"{_NO_DATUM}, and without one {node.step} cannot be moved")
        if not self._poses.get_subscription_count():
            raise InputError("the preconditioning node is not running")
        given = map_poses.request_of(message.pose, self._map_from(message.header.frame_id))
        lat_deg, lon_deg, _ = datum.to_earth(given.x_m, given.y_m, 0.0) if datum else _NOWHERE
        yaw_rad = datum.yaw_rad if datum else 0.0
        north_m, east_m = turned(-yaw_rad, given.y_m, given.x_m)
        heading_rad, sigma_rad = map_poses.heading_to_set(
            wrap(given.heading_rad - yaw_rad) if obeys_all else math.nan,
            given.heading_sigma_rad,
            node.last_row,
        )
        values = {
            "latitude_deg": lat_deg,
            "longitude_deg": lon_deg,
            "north_m": north_m,
            "east_m": east_m,
            "sigma_m": given.sigma_m,
            "heading_rad": heading_rad,
            "heading_sigma_rad": sigma_rad,
        }
        publish(self._poses, {name: float(value) for name, value in values.items()})
        text = "the position and the heading are set"
        if not obeys_all:
            text = f"the position is set; {node.step} keeps the heading of its compass"
        elif math.isnan(heading_rad):
            text = "the position is set; the heading stays, as the request gives no better one"
        node.get_logger().info(f"on request, {text}")
        return {"message": text}

    def _map_from(self, frame_id: str) -> Array:
        node, frame = self._node, frame_id.strip("/")
        map_frame, odom, base = (name.strip("/") for name in node.frames)
        if frame in ("", map_frame):
            return np.eye(4)
        if frame not in (odom, base):
            raise InputError(f"its frame is '{frame_id}', not {map_frame}, {odom} or {base}")
        if (row := node.last_in_map) is not None:
            pose = map_poses.map_from_base(row) if frame == base else node.tf.map_from_odom(row)
            if pose is not None:
                return pose
        raise InputError(f"it is not known yet where {frame} lies in {map_frame}")

    # Their responses have no room for a refusal, so it goes to /diagnostics and the log.

    def _attempt(self, name: str, act: Callable[[], Any]) -> Any:
        try:
            return act()
        except InputError as error:
            self._warn(f"{name} is refused: {error}")
            return None

    def _on_pose(self, message: Any) -> Fields:
        self._attempt("set_pose", partial(self._set_pose, message))
        return {}

    def _on_their_datum(self, request: Any) -> Fields:
        place, q = request.geo_pose.position, request.geo_pose.orientation
        yaw_rad = axes.other_north(axes.angles(q)[2])
        yaw_rad = 0.0 if abs(yaw_rad) < 1e-12 else yaw_rad
        datum = Datum(place.latitude, place.longitude, place.altitude, yaw_rad)
        self._attempt("datum", partial(self._set_datum, datum))
        return {}

    def _on_to_ll(self, request: Any) -> Fields:
        place = self._attempt("toLL", partial(self._to_earth, request.map_point)) or _NOWHERE
        return {"ll_point": dict(zip(("latitude", "longitude", "altitude"), place, strict=True))}

    def _point(self, place: Any) -> Fields:
        """NaN where theirs gives zeros, which a vehicle would take for a goal."""
        values = place.latitude, place.longitude, place.altitude
        point = self._attempt("fromLL", lambda: self._known_datum().to_map(*values)) or _NOWHERE
        return dict(zip("xyz", point, strict=True))

    def _on_from_ll_array(self, request: Any) -> Fields:
        return {"map_points": [Point(**self._point(place)) for place in request.ll_points]}


def datum_of(message: Any) -> Datum:
    return Datum(*(getattr(message, name) for name in Datum._fields))
