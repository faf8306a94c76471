"""cairn beside pycolmap, from images to model, with the same calibration and cores.

Both hold a known calibration fixed. pycolmap's two mappers run on one database in the first round; the quicker one that
finds a model is then used. Its time is matching plus mapping. ATE is the position RMSE after a Sim(3) fit.
"""

import json
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from common import Measurement, cairn_program, cores, markdown_table, measure, peers_bin

KITTI_FRAMES = 150


@dataclass(frozen=True)
class ImageSet:
    name: str
    images: Path
    cairn_arguments: list[object]
    colmap_arguments: list[object]
    truth: Path | None


@dataclass(frozen=True)
class Result:
    wall_s: float
    peak_mb: float
    posed: int
    ate_mm: float | None


def photo_set(folder: Path) -> ImageSet:
    images = folder / "images"
    truth = folder / "groundtruth.txt" if (folder / "groundtruth.txt").exists() else None
    if not (folder / "K.txt").exists():
        return ImageSet(folder.name, images, [images], [], truth)
    fx, _, cx, _, fy, cy = (folder / "K.txt").read_text().split()[:6]
    ours: list[object] = [images, "--calib", folder / "K.txt"]
    return ImageSet(folder.name, images, ours, ["--pinhole", fx, fy, cx, cy], truth)


def kitti_set(folder: Path) -> ImageSet:
    _, fx, _, cx, _, _, fy, cy = (folder / "calib.txt").read_text().split()[:8]
    ours: list[object] = [folder, "--calib", folder / "calib.txt", "--sensors", "mono", "--frames", f"0:{KITTI_FRAMES}"]
    theirs: list[object] = ["--pinhole", fx, fy, cx, cy, "--sequential", KITTI_FRAMES]
    truth = folder.parent.parent / "poses" / f"{folder.name}.txt"
    return ImageSet(f"KITTI {folder.name}, {KITTI_FRAMES} frames", folder / "image_0", ours, theirs, truth)


def result_of(steps: list[Measurement], data: ImageSet, model: Path) -> Result:
    """Without truth, a model is compared with itself, which counts its poses."""
    truth = model
    if data.truth:  # Away from KITTI's times.txt, its rows pair with the numbers in the images' names.
        truth = Path(shutil.copyfile(data.truth, model / "truth.txt"))
    score = json.loads(measure([cairn_program(), "eval", truth, model, "--align", "sim3", "--json"]).stdout)
    ate_mm = 1000 * score["ate"]["translation"]["rmse"] if data.truth else None
    return Result(sum(step.wall_s for step in steps), max(step.peak_mb for step in steps), score["pairs"], ate_mm)


def run_cairn(data: ImageSet) -> Result:
    with tempfile.TemporaryDirectory() as out:
        return result_of([measure([cairn_program(), "run", *data.cairn_arguments, "-o", out])], data, Path(out))


def run_colmap(data: ImageSet, mappers: list[str]) -> dict[str, Result]:
    script = [peers_bin("pycolmap==4.2.*") / "python", Path(__file__).with_name("colmap_pipeline.py")]
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        steps = {
            step: measure([*script, step, data.images, work, *data.colmap_arguments, "--threads", cores()])
            for step in ["match", *mappers]
        }
        found = [mapper for mapper in mappers if (work / mapper).exists()]
        return {mapper: result_of([steps["match"], steps[mapper]], data, work / mapper) for mapper in found}


def cells(results: list[Result]) -> list[object]:
    errors = [result.ate_mm for result in results if result.ate_mm is not None]
    return [
        f"{median(result.wall_s for result in results):.2f}",
        f"{median(result.peak_mb for result in results):.0f}",
        min(result.posed for result in results),
        f"{median(errors):.2f}" if errors else "-",
    ]


def compare(data: ImageSet, runs: int) -> list[list[object]]:
    ours = [run_cairn(data)]
    first = run_colmap(data, ["incremental", "global"])
    quicker = min(first, key=lambda mapper: first[mapper].wall_s)
    theirs = [first.pop(quicker)]
    for _ in range(runs - 1):
        ours.append(run_cairn(data))
        theirs.extend(run_colmap(data, [quicker]).values())
    ratio = median(slow.wall_s / fast.wall_s for fast, slow in zip(ours, theirs, strict=False))
    return [
        [data.name, "cairn", *cells(ours), f"{ratio:.1f}"],
        ["", f"pycolmap, {quicker}", *cells(theirs), ""],
        *(["", f"pycolmap, {mapper} (one run)", *cells([result]), ""] for mapper, result in first.items()),
    ]


def table(sets: list[ImageSet], runs: int) -> str:
    rows = [row for data in sets for row in compare(data, runs)]
    return markdown_table(["Input", "Tool", "Time, s", "Peak, MB", "Posed", "ATE, mm", "Times faster"], rows)
