#!/usr/bin/env python3
"""Runs cairn and pycolmap from images to model, one after the other, with the same calibration and cores.

A set is a folder with images/, K.txt and groundtruth.txt, or a KITTI sequences/NN folder, of whose first frames the
left images are used. Both tools hold the calibration fixed. ATE is the position RMSE after a Sim(3) fit.
"""

import argparse
import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common import Measurement, cairn_program, hardware, markdown_table, measure, peers_bin


@dataclass(frozen=True)
class ImageSet:
    name: str
    cairn_arguments: list[object]
    colmap_arguments: list[object]
    images: Path
    truth: Path


def photo_set(folder: Path) -> ImageSet:
    fx, _, cx, _, fy, cy = (folder / "K.txt").read_text().split()[:6]
    ours: list[object] = [folder / "images", "--calib", folder / "K.txt"]
    return ImageSet(folder.name, ours, ["--pinhole", fx, fy, cx, cy], folder / "images", folder / "groundtruth.txt")


def kitti_set(folder: Path, frames: int, work: Path) -> ImageSet:
    _, fx, _, cx, _, _, fy, cy = (folder / "calib.txt").read_text().split()[:8]
    truth = work / "truth.txt"
    truth.write_text("".join((folder / f"../../poses/{folder.name}.txt").read_text().splitlines(True)[:frames]))
    ours: list[object] = [folder, "--calib", folder / "calib.txt", "--sensors", "mono", "--frames", f"0:{frames}"]
    theirs: list[object] = ["--pinhole", fx, fy, cx, cy, "--sequential", frames]
    return ImageSet(f"KITTI {folder.name}, {frames} frames", ours, theirs, folder / "image_0", truth)


def figures(run: Measurement, truth: Path, model: Path) -> list[object]:
    score = json.loads(measure([cairn_program(), "eval", truth, model, "--align", "sim3", "--json"]).stdout)
    ate_mm = 1000 * score["ate"]["translation"]["rmse"]
    return [f"{run.wall_s:.1f}", f"{run.peak_mb:.0f}", score["pairs"], f"{ate_mm:.2f}"]


def compare(folder: Path, frames: int, python: Path) -> list[list[object]]:
    threads = ["--threads", len(os.sched_getaffinity(0))]
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        data = photo_set(folder) if (folder / "K.txt").exists() else kitti_set(folder, frames, work)
        ours = measure([cairn_program(), "run", *data.cairn_arguments, "-o", work / "cairn", *threads])
        script = Path(__file__).with_name("colmap_pipeline.py")
        theirs = measure([python, script, data.images, work, *data.colmap_arguments, *threads])
        return [
            [data.name, "cairn", *figures(ours, data.truth, work / "cairn"), f"{theirs.wall_s / ours.wall_s:.0f}"],
            ["", "pycolmap", *figures(theirs, data.truth, work / "model"), ""],
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+")
    parser.add_argument("--frames", type=int, default=150, help="of a KITTI sequence")
    arguments = parser.parse_args()
    python = peers_bin("pycolmap==4.2.*") / "python"
    rows = [row for folder in arguments.sets for row in compare(folder, arguments.frames, python)]
    print(markdown_table(["Input", "Tool", "Time, s", "Peak, MB", "Posed", "ATE, mm", "Times faster"], rows))
    version = measure([python, "-c", "import pycolmap; print(pycolmap.__version__)"]).stdout.strip()
    print(f"\npycolmap {version}. {hardware()}")


if __name__ == "__main__":
    main()
