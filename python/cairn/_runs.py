import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._arguments import QUIETLY, Cancel, Log, PathLike, Progress, floats_of, indices_of, paths_of
from ._errors import InputError
from ._models import Result, result_from


def run(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    calibration: PathLike | None = None,
    sensors: str | None = None,
    frames: str | range | None = None,
    imu: PathLike | None = None,
    imu_calibration: PathLike | None = None,
    depth_units_per_m: float | None = None,
    masks: PathLike | None = None,
    topics: Sequence[str] = (),
    ground_truth: PathLike | None = None,
    poses: PathLike | None = None,
    positions: PathLike | None = None,
    distance: str | None = None,
    control: PathLike | None = None,
    markers: str | None = None,
    gps: bool = True,
    loops: bool = True,
    dense: bool = False,
    estimator: str | None = None,
    until: str | None = None,
    config: PathLike | None = None,
    settings: Mapping[str, object] | None = None,
    seed: int = 0,
    keypoints: Mapping[str, ArrayLike] | None = None,
    matches: Mapping[tuple[str, str], ArrayLike] | PathLike | None = None,
    threads: int = 0,
    log: Log = None,
    progress: Progress = None,
    cancel: Cancel = None,
) -> Result:
    """Reconstructs the inputs into the folder `output`, as `cairn run` does, and loads it. It resumes what is there.

    The options are the command's flags (docs/options.md). `settings` is as for --set: `{"features.corners": 900}`.

    To use another program's features, give a COLMAP database as `matches`. Or give `keypoints`, an N x 2 array of
    x and y for each image's name, and `matches`, a K x 2 array of indices into those for each pair of names.

    `log(line)` and `progress(work, done, total)` are called on the calling thread. If one raises, or on Ctrl-C, the
    run stops and that exception goes on; setting the event `cancel` raises Cancelled.

    Raises InputError for a bad option or input, and ReconstructionError if there can be no model.
    """
    arguments = {**locals(), "inputs": paths_of(inputs), "frames": frames_text(frames)}
    arguments["settings"] = [f"{key}={value}" for key, value in (settings or {}).items()]
    return result_from(_core.run({**arguments, **given_features(keypoints, matches)}), Path(output).absolute())


def load(folder: PathLike) -> Result:
    """Reads a run folder of this or an earlier version. Its input is not needed."""
    return result_from(_core.load({**QUIETLY, "folder": folder}), Path(folder).absolute())


def inspect(
    inputs: PathLike | Iterable[PathLike],
    *,
    decode: bool = False,
    calibration: PathLike | None = None,
    sensors: str | None = None,
    frames: str | range | None = None,
    imu: PathLike | None = None,
    imu_calibration: PathLike | None = None,
    depth_units_per_m: float | None = None,
    masks: PathLike | None = None,
    topics: Sequence[str] = (),
    threads: int = 0,
    log: Log = None,
    progress: Progress = None,
    cancel: Cancel = None,
) -> dict[str, Any]:
    """What is recognised in an input, and what looks wrong: `cairn inspect --json`. `decode` reads every frame."""
    found: dict[str, Any] = json.loads(
        _core.inspect({**locals(), "inputs": paths_of(inputs), "frames": frames_text(frames)})
    )
    return found


def frames_text(frames: str | range | None) -> str | None:
    if not isinstance(frames, range):
        return frames
    if frames.step != 1:
        raise InputError(f"frames has a step of {frames.step}. Give consecutive frames.")
    return f"{frames.start}:{frames.stop}"


def given_features(
    keypoints: Mapping[str, ArrayLike] | None, matches: Mapping[tuple[str, str], ArrayLike] | PathLike | None
) -> dict[str, Any]:
    if keypoints is None and (matches is None or isinstance(matches, str | os.PathLike)):
        return {"database": matches, "keypoints": [], "matches": []}
    if not keypoints or not isinstance(matches, Mapping):
        raise InputError("keypoints and matches go together. Give both as arrays, or a database as matches alone.")
    number_of = {name: number for number, name in enumerate(keypoints)}
    if unknown := [name for pair in matches for name in pair if name not in number_of]:
        raise InputError(f"matches names {unknown[0]}, which has no keypoints. Use the same names in both.")
    return {
        "database": None,
        "keypoints": [(name, floats_of(f"keypoints[{name!r}]", pixels, 2)) for name, pixels in keypoints.items()],
        "matches": [
            (number_of[a], number_of[b], indices_of(f"matches[{a!r}, {b!r}]", indices, 2))
            for (a, b), indices in matches.items()
        ],
    }
