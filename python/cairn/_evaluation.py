import json
import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import QUIETLY, Floats, Log, PathLike, floats_of
from ._errors import InputError
from ._models import Model
from ._poses import NS_PER_SECOND, Trajectory, packed_poses

Poses: TypeAlias = PathLike | Model | Trajectory | ArrayLike


@dataclass(frozen=True)
class Statistics:
    """Of one kind of error, over all pairs or steps."""

    rmse: float
    mean: float
    median: float
    std: float
    min: float
    max: float
    sse: float


@dataclass(frozen=True)
class Errors:
    """Each is None if no step fits; rotations also without orientations."""

    translation: Statistics | None
    """In the reference's units."""
    rotation_deg: Statistics | None


@dataclass(frozen=True)
class Evaluation:
    """How far an estimate lies from its reference."""

    pairs: int
    scale: float
    """That the alignment applied to the estimate."""
    ate: Errors
    rpe: Errors
    warnings: list[str]
    figures: dict[str, Any] = field(repr=False)
    """Everything, under the keys of `cairn eval --json`."""


def evaluate(
    reference: Poses,
    estimate: Poses,
    *,
    align: str = "se3",
    delta: float = 1,
    delta_unit: str = "frames",
    all_pairs: bool = False,
    max_time_diff_s: float = 0.01,
    interpolate: bool = False,
    threads: int = 0,
    log: Log = None,
) -> Evaluation:
    """ATE and RPE, as `cairn eval` computes them. `align` is "none", "origin", "se3", "sim3" or "yaw".

    Each side is a file, a run folder, a Result, a Model, a Trajectory or an array: N x 8 (TUM's time, position and
    quaternion x y z w), N x 4 x 4 (world from camera) or N x 3 (positions). The last two pair by their rows.
    """
    arguments = {**QUIETLY, **locals()}
    sides = {name: side_of(name, arguments[name]) for name in ("reference", "estimate")}
    with tempfile.TemporaryDirectory() as folder:
        if not all(isinstance(side, dict) for side in sides.values()):
            sides = {name: as_file(side, Path(folder, name)) for name, side in sides.items()}
        figures = json.loads(_core.evaluate({**arguments, **sides}))
    ate, rpe = (errors_from(figures.get(name) or {}) for name in ("ate", "rpe"))
    return Evaluation(figures["pairs"], figures["scale"], ate, rpe, figures["warnings"], figures)


def errors_from(figures: dict[str, Any]) -> Errors:
    parts = (figures.get(name) for name in ("translation", "rotation_deg"))
    return Errors(*(Statistics(**part) if part else None for part in parts))


def side_of(name: str, poses: Poses) -> PathLike | dict[str, Any] | Floats:
    """A path, poses with times, or rows without any, in the columns of a file."""
    if isinstance(poses, str | os.PathLike):
        return poses
    if isinstance(poses, Model):
        return poses.folder or side_of(name, poses.poses if poses.trajectory is None else poses.trajectory)
    if isinstance(poses, Trajectory):
        return packed_poses(name, poses.poses, poses.times_ns)
    array = np.asarray(poses)
    if array.shape[1:] == (4, 4):
        packed_poses(name, array)
        return floats_of(name, array[:, :3].reshape(-1, 12), 12)
    if array.shape[1:] == (3,):
        return floats_of(name, array, 3)
    if array.shape[1:] != (8,):
        raise InputError(f"{name} has the shape {array.shape}. Give an array of N x 8, N x 4 x 4 or N x 3.")
    rows = floats_of(name, array, 8)
    if not np.all(np.abs(rows[:, 0]) < 2**63 / NS_PER_SECOND):
        raise InputError(f"{name} has a time that is no number of seconds. Put seconds in its first column.")
    return {"times_ns": np.rint(rows[:, 0] * NS_PER_SECOND).astype(np.int64), "rows": rows[:, 1:]}


def as_file(side: PathLike | dict[str, Any] | Floats, file: Path) -> PathLike:
    if isinstance(side, str | os.PathLike):
        return side
    np.savetxt(file, np.c_[side["times_ns"] / NS_PER_SECOND, side["rows"]] if isinstance(side, dict) else side)
    return file
