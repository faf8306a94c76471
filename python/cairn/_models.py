"""What a run folder holds."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import QUIETLY, Floats, Integers
from ._poses import Trajectory, matrices_of, trajectory_from


@dataclass(frozen=True)
class Camera:
    """A lens, in pixels. The first pixel's centre is at (0, 0). docs/cameras.md has the models."""

    model: str
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()

    @property
    def matrix(self) -> Floats:
        """K, 3 x 3."""
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Tracks:
    """Row k says that image `images[k]` shows point `points[k]` at `pixels[k]`. A run's are ordered by point."""

    points: Integers
    images: Integers
    pixels: Floats

    def __len__(self) -> int:
        return len(self.pixels)


@dataclass(frozen=True, eq=False)
class Covariances:
    """The uncertainty of a trajectory's poses: of each one's shift and then its turn, along the world's axes."""

    times_ns: Integers
    matrices: Floats
    """N x 6 x 6."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """The dense model."""

    points: Floats
    colours: NDArray[np.uint8]
    triangles: NDArray[np.int32]
    """T x 3 indices into the points, anticlockwise seen from the front."""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A connected reconstruction of M images and N points, with a world of its own.

    To adjust one of your own, give the first five fields.
    """

    cameras: list[Camera]
    image_cameras: Integers
    """M indices into the cameras."""
    poses: Floats
    """M x 4 x 4, world from camera, of the images of every camera and input."""
    points: Floats
    """N x 3."""
    tracks: Tracks
    colours: NDArray[np.uint8] = field(default_factory=lambda: np.zeros((0, 3), np.uint8))
    """N x 3, red, green and blue."""
    names: list[str] = field(default_factory=list)
    """Of the M images."""
    image_inputs: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    """M: which recording each is from, counted from 0."""
    trajectory: Trajectory | None = None
    """As in trajectory.txt: the first camera of the first input that the model holds."""
    covariances: Covariances | None = None
    """Of the main model's trajectory, from a filter or from landmarks."""
    folder: Path | None = None
    """The run folder, if this is its main model."""

    @cached_property
    def dense(self) -> Mesh | None:
        """The mesh of a run with `dense=True`. It is read when it is first asked for."""
        mesh = None if self.folder is None else _core.load_dense({**QUIETLY, "folder": self.folder})
        return None if mesh is None else Mesh(**mesh)

    def __repr__(self) -> str:
        return f"<cairn.Model of {len(self.poses)} images and {len(self.points)} points>"


@dataclass(frozen=True, eq=False)
class Result:
    """A run. A doubtful one is no error, so check its verdict."""

    folder: Path
    verdict: str
    """"good" and "partial" promise that the main model is right. Otherwise "poor", "unfinished" or "failed"."""
    reasons: list[str]
    """Why it is not "good"."""
    warnings: list[str]
    in_metres: bool
    """Of the main model. If not, its scale is arbitrary."""
    frames: int
    """In the input."""
    left_out: list[tuple[str, str]]
    """The name and the reason, of each frame that is not in the main model."""
    cameras: list[Camera]
    models: list[Model]
    """The main one first. Empty if the run failed, or was stopped before it had poses."""

    def __fspath__(self) -> str:
        return str(self.folder)


def model_from(packed: dict[str, Any], cameras: list[Camera], folder: Path | None) -> Model:
    covariances = Covariances(packed["covariance_times_ns"], packed["covariances"].reshape(-1, 6, 6))
    return Model(
        cameras=cameras,
        image_cameras=packed["image_cameras"],
        poses=matrices_of(packed["poses"]["rows"]),
        points=packed["points"],
        tracks=Tracks(packed["observed_points"], packed["observed_images"], packed["pixels"]),
        colours=packed["colours"],
        names=packed["names"],
        image_inputs=packed["image_inputs"],
        trajectory=trajectory_from(packed["trajectory"]),
        covariances=covariances if len(covariances.times_ns) else None,
        folder=folder,
    )


def result_from(packed: dict[str, Any], folder: Path) -> Result:
    cameras = [Camera(*fields) for fields in packed["cameras"]]
    models = [model_from(model, cameras, None if index else folder) for index, model in enumerate(packed["models"])]
    return Result(folder=folder, **{**packed, "cameras": cameras, "models": models})
