import dataclasses
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Cancel, Floats, Log, PathLike, floats_of, indices_of, require_equal_lengths
from ._errors import InputError
from ._models import Camera, Model
from ._poses import matrices_of, packed_poses


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What a bundle adjustment did."""

    iterations: int
    converged: bool
    initial_cost: float
    final_cost: float
    initial_rmse_px: float
    final_rmse_px: float
    model: Model | None = None
    """The adjusted copy of a Model."""


@dataclass(frozen=True, eq=False)
class GraphSolution:
    """What solving a pose graph did."""

    iterations: int
    converged: bool
    initial_chi2: float
    final_chi2: float
    dropped_edges: list[int]
    """Counted from 0, in the order given."""
    poses: Floats | None = None
    """N x 4 x 4, for a graph of arrays."""


def bundle_adjust(
    problem: PathLike | Model,
    output: PathLike | None = None,
    *,
    solver: str = "native",
    linear_solver: str = "auto",
    loss: str = "squared",
    loss_scale_px: float | None = None,
    max_iterations: int = 100,
    fix_intrinsics: bool = False,
    threads: int = 0,
    log: Log = None,
    cancel: Cancel = None,
) -> Adjustment:
    """`cairn ba`, on a BAL file or a COLMAP model's folder, which is written to `output`; or on a Model.

    A Model is left as it is. Its copy keeps its place and scale, and each image moves by itself, also those of a rig.
    """
    arguments = {**locals(), "progress": None}
    if not isinstance(problem, Model):
        return Adjustment(**_core.bundle_adjust(arguments))
    refuse_output(output)
    found = _core.bundle_adjust({**arguments, "problem": packed_model(problem), "cameras": problem.cameras})
    adjusted = found.pop("model")
    model = dataclasses.replace(
        problem,
        cameras=[Camera(*fields) for fields in found.pop("cameras")],
        poses=matrices_of(adjusted["poses"]["rows"]),
        points=adjusted["points"],
        trajectory=None,
        covariances=None,
        folder=None,
    )
    return Adjustment(**found, model=model)


def optimise_pose_graph(
    graph: PathLike | ArrayLike,
    output: PathLike | None = None,
    *,
    edges: ArrayLike = (),
    measurements: ArrayLike = (),
    information: ArrayLike | None = None,
    robust: bool = False,
    outlier_chi2: float | None = None,
    threads: int = 0,
    log: Log = None,
    cancel: Cancel = None,
) -> GraphSolution:
    """`cairn posegraph`, on a g2o or TORO file, which is written to `output`; or on N x 4 x 4 poses.

    Poses need `edges`, E x 2 indices i and j, and `measurements`, E x 4 x 4 poses of j in the frame of i.
    `information` is E x 6 x 6, of the error's shift and then its turn in radians; by default the identity.
    The first pose of each connected part stays. `robust` drops edges that disagree, but none of consecutive poses.
    """
    arguments = {**locals(), "progress": None}
    if isinstance(graph, str | os.PathLike):
        if np.size(edges) or np.size(measurements) or information is not None:
            raise InputError("A graph's file has its own edges. Give poses as an array, or leave the edges out.")
        return GraphSolution(**_core.optimise_pose_graph(arguments))
    refuse_output(output)
    pairs, measured = indices_of("edges", edges, 2), packed_poses("measurements", measurements)
    weights = np.tile(np.eye(6), (len(pairs), 1, 1)) if information is None else information
    weights = floats_of("information", weights, 6, 6)
    require_equal_lengths(edges=pairs, measurements=measured["rows"], information=weights)
    arguments.update(graph=packed_poses("graph", graph), edges=pairs, measurements=measured, information=weights)
    found = _core.optimise_pose_graph(arguments)
    return GraphSolution(**{**found, "poses": matrices_of(found["poses"]["rows"])})


def refuse_output(output: PathLike | None) -> None:
    if output is not None:
        raise InputError("output is for a problem in a file. Leave it out: the solution is returned.")


def packed_model(model: Model) -> dict[str, Any]:
    poses, cameras = packed_poses("poses", model.poses), indices_of("image_cameras", model.image_cameras)
    require_equal_lengths(poses=poses["rows"], image_cameras=cameras)
    tracks: dict[str, Any] = {
        "observed_points": indices_of("tracks.points", model.tracks.points),
        "observed_images": indices_of("tracks.images", model.tracks.images),
        "pixels": floats_of("tracks.pixels", model.tracks.pixels, 2),
    }
    require_equal_lengths(**tracks)
    return {"poses": poses, "image_cameras": cameras, "points": floats_of("points", model.points, 3), **tracks}
