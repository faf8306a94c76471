#!/usr/bin/env python3
"""Exchange models with pycolmap in both directions, and fail if the two disagree.

Arguments are run folders to export; without any, small simulated runs are made. Run it with a Python that has
pycolmap. Without one it is skipped, with exit code 77.
"""

import importlib
import importlib.util
import json
import math
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from common import cairn_program, markdown_table, measure

SKIPPED = 77
MAX_DIFFERENCE_PX = 1e-5
LENSES = {
    "SIMPLE_PINHOLE": [900, 512, 384],
    "PINHOLE": [900, 910, 500, 390],
    "SIMPLE_RADIAL": [900, 512, 384, 0.05],
    "RADIAL": [900, 512, 384, 0.05, -0.02],
    "OPENCV": [900, 910, 500, 390, 0.05, -0.02, 0.001, -0.002],
    "FULL_OPENCV": [900, 910, 500, 390, 0.05, -0.02, 0.001, -0.002, 0.01, 0.03, -0.01, 0.002],
    "EUCM": [900, 910, 500, 390, 0.6, 1.1],
    "EQUIRECTANGULAR": [1024, 768],
    "OPENCV_FISHEYE": [900, 910, 500, 390, 0.05, -0.02, 0.01, -0.005],
    "SIMPLE_RADIAL_FISHEYE": [900, 512, 384, 0.05],
    "RADIAL_FISHEYE": [900, 512, 384, 0.05, -0.02],
    "SIMPLE_FISHEYE": [900, 512, 384],
    "FISHEYE": [900, 910, 500, 390],
}
SIMULATIONS = {
    "photos": ["--motion", "orbit", "--lens", "distorted"],
    "stereo": ["--rig", "unrectified-stereo", "--lens", "distorted", "--frames", "30"],
    "rational": ["--motion", "orbit", "--lens", "rational"],
    "eucm": ["--lens", "eucm", "--frames", "30"],
    "panorama": ["--lens", "equirectangular", "--layout", "frames", "--frames", "30"],
    "ring": ["--rig", "ring", "--frames", "60"],
}

Comparison = tuple[str, float, float]  # What was compared, cairn's figure, and pycolmap's.


def cairn(*arguments: object) -> dict[str, str]:
    lines = measure([cairn_program(), *arguments]).stdout.splitlines()
    return {key: value for key, _, value in (line.partition(": ") for line in lines)}


def errors_px(model: Any) -> list[float]:
    """Each observation's reprojection error, as pycolmap projects it."""
    errors = []
    for point in model.points3D.values():
        for seen in point.track.elements:
            image = model.image(seen.image_id)
            errors.append(math.dist(image.project_point(point.xyz), image.point2D(seen.point2D_idx).xy))
    return errors


def rmse_px(model: Any) -> float:
    return math.sqrt(statistics.fmean(error**2 for error in errors_px(model)))


def compare_exports(pycolmap: Any, run: Path, work: Path) -> list[Comparison]:
    ours = json.loads((run / "metrics.json").read_text())["reprojection"]
    rows: list[Comparison] = []
    for name in ("colmap", "colmap-text"):
        cairn("export", run, "--format", name, "--keyframes", "-o", work / name)
        model = pycolmap.Reconstruction(work / name)
        if model.compute_num_observations() == ours["observations"]:
            rows.append((f"{run.name}, {name}: mean error", ours["mean_px"], statistics.fmean(errors_px(model))))
        else:  # COLMAP has no place for a point seen once with depth, or beyond 90 degrees by a fisheye.
            print(f"{run.name}: the export lacks some observations, so only the points' errors are compared.")
        if any(camera.model.name == "EQUIRECTANGULAR" for camera in model.cameras.values()):
            continue  # COLMAP would measure its points' errors as angles, where cairn stores pixels.
        stored = model.compute_mean_reprojection_error()
        model.update_point_3d_errors()
        rows.append((f"{run.name}, {name}: points' errors", stored, model.compute_mean_reprojection_error()))
    return rows


def synthetic_model(pycolmap: Any, lens: str, cameras_per_rig: int) -> Any:
    pycolmap.set_random_seed(1)
    options = pycolmap.SyntheticDatasetOptions(num_cameras_per_rig=cameras_per_rig, camera_params=LENSES[lens])
    options.camera_model_id = getattr(pycolmap.CameraModelId, lens)
    model = pycolmap.synthesize_dataset(options)
    pycolmap.synthesize_noise(pycolmap.SyntheticNoiseOptions(point2D_stddev=0.5, point3D_stddev=0.02), model)
    return model


def compare_adjustment(pycolmap: Any, lens: str, as_text_rig: bool, work: Path) -> list[Comparison]:
    model = synthetic_model(pycolmap, lens, 2 if as_text_rig else 1)
    (work / "given").mkdir(parents=True)
    (model.write_text if as_text_rig else model.write)(work / "given")
    printed = cairn("ba", work / "given", "-o", work / "solved")
    solved = pycolmap.Reconstruction(work / "solved")
    kept = solved.num_frames() == model.num_frames() and all(c.model.name == lens for c in solved.cameras.values())
    if not kept or rmse_px(solved) > 0.5 * math.sqrt(2):
        sys.exit(f"{lens}: the solved model has other frames or lenses, or more error than its noise")
    title = f"{lens}, {'rigs as text' if as_text_rig else 'binary'}: RMSE"
    return [
        (f"{title} {when}", float(printed[f"{key} rmse"].split()[0]), rmse_px(theirs))
        for when, key, theirs in (("read", "initial", model), ("solved", "final", solved))
    ]


def simulated_run(name: str, work: Path) -> Path:
    made = cairn("simulate", "-o", work / f"{name} input", "--width", 480, "--height", 360, *SIMULATIONS[name])
    cairn("run", made["input"], "-o", work / name, *(["--calib", made["calib"]] if name == "rational" else []))
    return work / name


def main() -> int:
    if importlib.util.find_spec("pycolmap") is None:
        print("Skipped: this Python has no pycolmap.")
        return SKIPPED
    pycolmap = importlib.import_module("pycolmap")
    rows: list[Comparison] = []
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        runs = [Path(word) for word in sys.argv[1:]] or [simulated_run(name, work) for name in SIMULATIONS]
        for number, run in enumerate(runs):
            rows += compare_exports(pycolmap, run, work / str(number))
        for lens in LENSES:
            for as_text_rig in (False, True):
                rows += compare_adjustment(pycolmap, lens, as_text_rig, work / lens / str(as_text_rig))
    print(markdown_table(["Pixels", "cairn", "pycolmap"], [(name, f"{a:.6f}", f"{b:.6f}") for name, a, b in rows]))
    worst = max(abs(ours - theirs) for _, ours, theirs in rows)
    print(f"\nLargest difference from pycolmap {pycolmap.__version__}: {worst:.1e} px")
    return int(not all(abs(ours - theirs) <= MAX_DIFFERENCE_PX for _, ours, theirs in rows))


if __name__ == "__main__":
    sys.exit(main())
