import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _core
from ._arguments import Cancel, Floats, Log, PathLike, Progress, paths_of
from ._poses import matrices_of


@dataclass(frozen=True, eq=False)
class Localisation:
    """Where a new image lies in a run's main model."""

    name: str
    pose: Floats | None
    """4 x 4, world from camera."""
    inliers: int
    reason: str
    """Why there is no pose."""


def export(
    run: PathLike,
    output: PathLike,
    *,
    format: str,
    model: int = 0,
    input: int | None = None,
    all_frames: bool = False,
    keyframes: bool = False,
    images: bool = False,
    text: bool = False,
    frusta: bool = False,
    depths: bool = False,
    triangles: int | None = None,
    texture_size: int | None = None,
    watertight: bool = False,
    threads: int = 0,
    log: Log = None,
    progress: Progress = None,
    cancel: Cancel = None,
) -> dict[str, str]:
    """`cairn export`: writes a run folder's or a Result's model as a new file or folder. Returns what that prints."""
    lines = _core.export_run(locals()).splitlines()
    return {key: value for key, _, value in (line.partition(": ") for line in lines)}


def localize(
    run: PathLike,
    images: PathLike | Iterable[PathLike],
    *,
    calibration: PathLike | None = None,
    threads: int = 0,
    log: Log = None,
    progress: Progress = None,
    cancel: Cancel = None,
) -> list[Localisation]:
    """`cairn localize`: poses image files, or a folder of them, in a run's main model, which stays as it is."""
    found = _core.localize({**locals(), "images": paths_of(images)})
    return [
        Localisation(name, None if pose is None else matrices_of(pose["rows"])[0], inliers, reason)
        for name, pose, inliers, reason in found
    ]


def calibrate(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    board: str | tuple[int, int],
    square_m: float | None = None,
    model: str | None = None,
    threads: int = 0,
    log: Log = None,
    progress: Progress = None,
    cancel: Cancel = None,
) -> dict[str, Any]:
    """`cairn calibrate`: finds a lens or a rig from images of a board with these inner corners, across and down.

    Writes the calibration to `output`, and returns it.
    """
    corners = board if isinstance(board, str) else "x".join(map(str, board))
    _core.calibrate({**locals(), "inputs": paths_of(inputs), "board": corners})
    calibration: dict[str, Any] = json.loads(Path(output).read_text(encoding="utf-8"))
    return calibration
