"""A fixed-interval smoother for any filter whose gains are optimal.

The filter carries a frozen copy of its errors in the second half of a doubled covariance, and
renews the copy every epoch. That gives the step of Rauch, Tung and Striebel from one epoch back to
the one before, however many predictions, measurements and resets lay between.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from auv_nav.core.assumptions import UNKNOWN_NORTH_RAD
from auv_nav.core.samples import Array, Block, Row, concatenated, finite, record
from auv_nav.earth.frames import down_in_body, north_in_body, rotated, tilt_of, turned, wrap
from auv_nav.earth.frames import heading_of as heading_from
from auv_nav.earth.geodesy import stepped, tangent_plane
from auv_nav.numerics.compiled import helper
from auv_nav.storage import spool

EPOCH_S = 2.0  # a correction changes little in this time, and each epoch stores two matrices
_RIDGE = 1e-10  # keeps a correlation invertible where states are known, or known alike
_REGAINED = 2.0  # a velocity's sigma falls by this factor only when a sensor comes back


# What is smoothed of a row. A filter gives the Jacobian of these by its errors; tilts are turns
# about north and east, and the velocity is forward, starboard and down.
NORTH, EAST, DEPTH, TILT, HEADING, VELOCITY, CURRENT, COMPASS_BIAS, OUTPUTS = (
    0,
    1,
    2,
    3,
    5,
    6,
    9,
    11,
    12,
)


@dataclass
class Epochs:
    row_jacobian: Callable[[], Array]  # at present; a row of zeros for what is not estimated
    rows: list[Block] = field(default_factory=list)
    _steps: spool.Spool | None = None
    _last: tuple[Array, Array] | None = None  # the covariance, and that Jacobian

    def close_if_due(self, row: Block, memory: Row, covariance: Array, shift: Array) -> None:
        if epoch_is_due(row["time_s"][0], memory["epoch_s"]):
            memory["epoch_s"] = row["time_s"][0]
            self.close(row, covariance, shift)

    def close(self, row: Block, covariance: Array, shift: Array) -> None:
        """At a row of the track. `shift` is what has been learnt of the copy. Renews both."""
        n = len(covariance) // 2
        now, across = covariance[:n, :n].copy(), covariance[n:, :n]
        if self._last:
            scale = 1 / (np.sqrt(now.diagonal()) + 1e-30)
            correlation = now * scale * scale[:, None]
            correlation.flat[:: n + 1] += _RIDGE
            gain = np.linalg.solve(correlation, (across * scale).T).T * scale
            self._steps = self._steps or spool.Spool(_step_type(n))
            step = np.empty(1, _step_type(n))
            step[0] = shift, gain, covariance[n:, n:] - gain @ across.T, self._last[1]
            self._steps.add(step)
        self.rows.append(concatenated([row]))
        self._last = now, self.row_jacobian()
        covariance[n:, n:] = covariance[:n, n:] = covariance[n:, :n] = now
        shift[:] = 0.0

    def smoothed(self, track: Block) -> Block:
        """`track` ends with the last epoch."""
        epochs = concatenated(self.rows)
        _correct(epochs, *self._backward())
        return _between(epochs, concatenated(self.rows), track)

    def _backward(self) -> tuple[Array, Array, Array]:
        """By epoch: the errors of the row, their variances, and the covariance of its place."""
        assert self._last is not None
        covariance, jacobian = self._last
        error, found = np.zeros(len(covariance)), np.empty((len(self.rows), 2 * OUTPUTS + 4))
        parts = spool.pieces(self._steps.block(), backwards=True) if self._steps else ()
        steps = (step for part in parts for step in part[::-1])
        for out in found[::-1]:
            shown = jacobian @ covariance @ jacobian.T
            np.concatenate((jacobian @ error, shown.diagonal(), shown[:2, :2]), None, out=out)
            if (step := next(steps, None)) is not None:
                shift, gain, rest, jacobian = step
                error, covariance = shift + gain @ error, rest + gain @ covariance @ gain.T
        return found[:, :OUTPUTS].T, found[:, OUTPUTS:-4].T, found[:, -4:].reshape(-1, 2, 2)


@cache
def _step_type(n: int) -> np.dtype:
    square = ("f8", (n, n))
    return record(shift=("f8", n), gain=square, rest=square, jacobian=("f8", (OUTPUTS, n)))


@helper
def epoch_is_due(time_s: float, last_s: float) -> bool:
    return not time_s - last_s < EPOCH_S


def _correct(rows: Block, errors: Array, variances: Array, covariance_ne_m2: Array) -> None:
    sigmas, depth_m = np.sqrt(np.maximum(variances, 0)), np.nan_to_num(rows["depth_m"])
    rows["lat_rad"], rows["lon_rad"] = stepped(
        rows["lat_rad"], rows["lon_rad"], errors[NORTH], errors[EAST], depth_m
    )
    rows["north_m"] += errors[NORTH]
    rows["east_m"] += errors[EAST]
    rows["covariance_ne_m2"] = covariance_ne_m2
    known = rows["heading_sigma_rad"] < UNKNOWN_NORTH_RAD
    rows["heading_sigma_rad"][known] = sigmas[HEADING][known]
    rows["velocity_level_m_s"] += errors[VELOCITY : VELOCITY + 3].T
    rows["velocity_sigma_m_s"] = np.hypot(sigmas[VELOCITY], sigmas[VELOCITY + 1]) / np.sqrt(2)
    rows["current_ne_m_s"] += errors[CURRENT : CURRENT + 2].T
    rows["compass_bias_rad"] += errors[COMPASS_BIAS]
    rows["compass_bias_sigma_rad"] = sigmas[COMPASS_BIAS] + 0 * rows["compass_bias_rad"]
    if variances[DEPTH].any():
        rows["depth_m"] += errors[DEPTH]
        rows["depth_sigma_m"] = sigmas[DEPTH] + 0 * rows["depth_m"]
    roll_rad, pitch_rad = rows["roll_rad"], rows["pitch_rad"]
    north = np.array(north_in_body(roll_rad, pitch_rad, rows["heading_rad"]))
    down = np.array(down_in_body(roll_rad, pitch_rad))
    body_from_ned = np.array([north, np.cross(down, north, axis=0), down])
    back_rad = -errors[TILT : HEADING + 1]
    down, north = (
        np.einsum("ijn,in->jn", body_from_ned, rotated(axis, back_rad))
        for axis in ((0.0, 0.0, 1.0), (1.0, 0.0, 0.0))
    )
    rows["roll_rad"], rows["pitch_rad"] = tilt_rad = tilt_of(down)
    rows["heading_rad"] = heading_from(*tilt_rad, north)


def _between(smooth: Block, live: Block, track: Block) -> Block:
    """Between epochs the way is that of the odometry, which has no jumps."""
    out, times_s = concatenated([track]), track["time_s"]
    out["time_to_limit_s"] = np.nan

    def interpolated(values: Array, rows: Array | slice = slice(None)) -> Array:
        return np.interp(times_s, smooth["time_s"][rows], values[rows])

    known = smooth["heading_sigma_rad"] < UNKNOWN_NORTH_RAD
    anchored = finite(smooth["lat_rad"])
    trusted = known & anchored if (known & anchored).any() else known if known.any() else ~known
    turn_rad = interpolated(np.unwrap(smooth["heading_rad"] - smooth["odom_heading_rad"]), trusted)
    out["heading_rad"] = wrap(track["odom_heading_rad"] + turn_rad)
    out["heading_sigma_rad"] = interpolated(smooth["heading_sigma_rad"], trusted)
    for name in ("roll_rad", "pitch_rad"):
        out[name] = wrap(track[name] + interpolated(wrap(smooth[name] - live[name])))
    for name in ("depth_m", "compass_bias_rad"):
        if (given := finite(smooth[name])).any():
            out[name] += interpolated(smooth[name] - live[name], given)
    for name in ("depth_sigma_m", "compass_bias_sigma_rad"):
        if (given := finite(smooth[name])).any():
            out[name] *= interpolated(smooth[name] / np.maximum(live[name], 1e-30), given)
    if (given := finite(smooth["current_ne_m_s"])).any():
        currents_m_s = [interpolated(part, given) for part in smooth["current_ne_m_s"].T]
        out["current_ne_m_s"] = np.transpose(currents_m_s) + 0 * track["current_ne_m_s"]
    _correct_velocity(out, smooth, live)

    placed = anchored if anchored.any() else ~anchored
    odom_m = [
        track["odom_ne_m"][:, i] - interpolated(smooth["odom_ne_m"][:, i], placed) for i in (0, 1)
    ]
    north_m, east_m = turned(turn_rad, *odom_m)
    for i, j in np.ndindex(2, 2):
        out["covariance_ne_m2"][:, i, j] = interpolated(smooth["covariance_ne_m2"][:, i, j], placed)
    if not anchored.any():
        out["north_m"] = interpolated(smooth["north_m"]) + north_m
        out["east_m"] = interpolated(smooth["east_m"]) + east_m
        return out
    lon_rad = np.zeros(len(smooth))
    lon_rad[anchored] = np.unwrap(smooth["lon_rad"][anchored])
    depth_m = np.nan_to_num(out["depth_m"])
    place_rad = stepped(
        interpolated(smooth["lat_rad"], anchored),
        interpolated(lon_rad, anchored),
        north_m,
        east_m,
        depth_m,
    )
    origin_rad = smooth["origin_lat_rad"][-1], smooth["origin_lon_rad"][-1]
    out["lat_rad"], out["lon_rad"] = place_rad
    out["origin_lat_rad"], out["origin_lon_rad"] = origin_rad
    out["north_m"], out["east_m"] = tangent_plane(*origin_rad, *place_rad)
    early = ~finite(track["lat_rad"])
    if early.any():  # reckoned back from the first fix, with at most the errors of the way there
        sigma_m = np.sqrt(np.trace(track["covariance_ne_m2"][early], axis1=1, axis2=2))
        back_m = np.hypot(north_m, east_m)[early] * out["heading_sigma_rad"][early]
        variance_m2 = sigma_m.max() ** 2 - sigma_m**2 + back_m**2
        out["covariance_ne_m2"][early] += variance_m2[:, None, None] * np.eye(2)
    return out


def _correct_velocity(out: Block, smooth: Block, live: Block) -> None:
    """The correction changes evenly between epochs, or at once where a sensor has come back."""
    epochs, sigma_m_s = np.arange(len(live)), live["velocity_sigma_m_s"]
    place = np.interp(out["time_s"], live["time_s"], epochs)
    before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
    regained = sigma_m_s[before] > _REGAINED * sigma_m_s[after]
    is_sure = out["velocity_sigma_m_s"] ** 2 < sigma_m_s[before] * sigma_m_s[after]
    place[regained] = np.where(is_sure, after, before)[regained]
    for axis, change_m_s in enumerate(
        (smooth["velocity_level_m_s"] - live["velocity_level_m_s"]).T
    ):
        out["velocity_level_m_s"][:, axis] += np.interp(place, epochs, change_m_s)
    out["velocity_sigma_m_s"] = np.interp(place, epochs, smooth["velocity_sigma_m_s"])
