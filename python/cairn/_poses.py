"""Poses as 4 x 4 matrices, which the module takes and gives as rows of position and quaternion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Floats, Integers, PathLike, floats_of, require_equal_lengths
from ._errors import InputError

NS_PER_SECOND = 1_000_000_000
MAX_ROTATION_ERROR = 0.01  # Of any entry of R R' - I, as for a quaternion's length.


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A camera's poses in time order."""

    times_ns: Integers
    """N, on the input's clock. A photo's is its index, in seconds."""
    poses: Floats
    """N x 4 x 4, world from camera. The camera looks along z, with x right and y down."""

    @property
    def positions(self) -> Floats:
        """N x 3."""
        return self.poses[:, :3, 3]

    def __len__(self) -> int:
        return len(self.poses)


def read_trajectory(path: PathLike) -> Trajectory:
    """The poses of a run folder, or of any other trajectory that `cairn eval` reads."""
    return trajectory_from(_core.read_trajectory(path))


def trajectory_from(packed: dict[str, Any]) -> Trajectory:
    return Trajectory(packed["times_ns"], matrices_of(packed["rows"]))


def matrices_of(rows: Floats) -> Floats:
    """From x y z qx qy qz qw."""
    x, y, z, w = rows[:, 3:].T
    zero = np.zeros_like(x)
    cross = np.array([[zero, -z, y], [z, zero, -x], [-y, x, zero]]).transpose(2, 0, 1)
    poses: Floats = np.tile(np.eye(4), (len(rows), 1, 1))
    poses[:, :3, :3] += 2 * w[:, None, None] * cross + 2 * cross @ cross
    poses[:, :3, 3] = rows[:, :3]
    return poses


def rows_of(name: str, matrices: ArrayLike) -> Floats:
    poses = floats_of(name, matrices, 4, 4)
    turns = poses[:, :3, :3]
    errors = np.abs(turns @ turns.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2), initial=0)
    is_rigid = (errors < MAX_ROTATION_ERROR) & (np.abs(poses[:, 3] - [0, 0, 0, 1]).sum(axis=1) < MAX_ROTATION_ERROR)
    is_rigid[is_rigid] = np.linalg.det(turns[is_rigid]) > 0
    if not is_rigid.all():
        raise InputError(f"{name}[{np.argmin(is_rigid)}] is no pose. Give [[R, t], [0, 1]] with a rotation R.")
    # This is 4 q q', whose largest diagonal entry marks the row that gives q most precisely.
    trace = np.trace(turns, axis1=1, axis2=2)
    outer = np.empty((len(poses), 4, 4))
    outer[:, :3, :3] = turns + turns.transpose(0, 2, 1) + (1 - trace)[:, None, None] * np.eye(3)
    outer[:, 3, :3] = outer[:, :3, 3] = turns[:, [2, 0, 1], [1, 2, 0]] - turns[:, [1, 2, 0], [2, 0, 1]]
    outer[:, 3, 3] = 1 + trace
    quaternions = outer[np.arange(len(poses)), np.diagonal(outer, axis1=1, axis2=2).argmax(axis=1)]
    return np.hstack([poses[:, :3, 3], quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)])


def packed_poses(name: str, matrices: ArrayLike, times_ns: ArrayLike | None = None) -> dict[str, Any]:
    """Without times, each is a second after the last."""
    rows = rows_of(name, matrices)
    times = np.arange(len(rows)) * NS_PER_SECOND if times_ns is None else np.asarray(times_ns, np.int64).ravel()
    require_equal_lengths(times_ns=times, **{name: rows})
    return {"times_ns": times, "rows": rows}
