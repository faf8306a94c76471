"""The recordings that the trust sweep varies: images, their true poses and their lens."""

import json
import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Array = Any


@dataclass(frozen=True)
class Source:
    name: str
    files: Sequence[Path]
    positions: Array  # A row for each file.
    rotations: Array | None  # World from camera.
    lens: dict[str, Any] | None  # As in cairn's calibration files.
    lengths: tuple[int, int]  # The fewest and the most frames that a variant takes.
    steps: Sequence[int] = (1,)
    is_video: bool = False
    is_simulated: bool = False


def text_rows(path: Path) -> list[list[str]]:
    return [line.replace(",", " ").split() for line in path.read_text().splitlines() if line and line[0] != "#"]


def rotations_of(xyzw: Array) -> Array:
    x, y, z, w = (xyzw / np.linalg.norm(xyzw, axis=1, keepdims=True)).T
    zero = np.zeros_like(x)
    cross = np.array([[zero, -z, y], [z, zero, -x], [-y, x, zero]]).transpose(2, 0, 1)
    return np.eye(3) + 2 * w[:, None, None] * cross + 2 * cross @ cross


def poses_of(rows: Array) -> tuple[Array, Array | None]:
    return rows[:, :3], rotations_of(rows[:, 3:7]) if rows.shape[1] >= 7 else None


def lens_of(fx: float, fy: float, cx: float, cy: float, distortion: Sequence[float] = ()) -> dict[str, Any]:
    terms = [*distortion, 0, 0, 0, 0, 0][:5]
    return {"model": "opencv", "fx": fx, "fy": fy, "cx": cx, "cy": cy, "distortion": terms}


def matrix_lens(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    matrix = np.loadtxt(path)
    return lens_of(matrix[0, 0], matrix[1, 1], matrix[0, 2], matrix[1, 2])


def named_images(root: Path, lengths: tuple[int, int], steps: Sequence[int] = (1,), is_video: bool = False) -> Source:
    rows = text_rows(root / "groundtruth.txt")
    poses = poses_of(np.array([row[1:] for row in rows], float))
    files = [root / "images" / row[0] for row in rows]
    return Source(root.name, files, *poses, matrix_lens(root / "K.txt"), lengths, steps, is_video)


def nearest_rows(table: Array, times: Sequence[float]) -> Array:
    return table[[np.abs(table[:, 0] - time).argmin() for time in times], 1:]


def kitti(root: Path, lengths: tuple[int, int]) -> Source:
    sequence = next((root / "sequences").iterdir())
    poses = np.loadtxt(next((root / "poses").iterdir())).reshape(-1, 3, 4)
    numbers = [float(word) for word in text_rows(sequence / "calib.txt")[0][1:]]
    lens = lens_of(numbers[0], numbers[5], numbers[2], numbers[6])
    files = sorted((sequence / "image_0").iterdir())
    return Source(root.name, files, poses[:, :, 3], poses[:, :, :3], lens, lengths, (1, 1, 2), True)


def tum(root: Path, calibration: Path, lengths: tuple[int, int]) -> Source:
    frames = text_rows(root / "rgb.txt")
    poses = poses_of(nearest_rows(np.loadtxt(root / "groundtruth.txt"), [float(time) for time, _ in frames]))
    lens = json.loads(calibration.read_text())["cameras"][0]
    return Source(root.name, [root / file for _, file in frames], *poses, lens, lengths, (1, 1, 2), True)


def euroc(root: Path, frames: int, lengths: tuple[int, int], steps: Sequence[int], is_video: bool) -> Source:
    settings = (root / "mav0/cam0/sensor.yaml").read_text()

    def listed(key: str) -> list[float]:
        return [float(word) for word in re.findall(key + r":\s*\[(.*?)\]", settings, re.S)[0].split(",")]

    files = sorted((root / "mav0/cam0/data").iterdir())[:frames]
    table = np.array(text_rows(root / "mav0/state_groundtruth_estimate0/data.csv"), float)
    rows = nearest_rows(table, [float(file.stem) for file in files])
    body, body_from_cam = rotations_of(rows[:, [4, 5, 6, 3]]), np.reshape(listed("data"), (4, 4))
    fx, fy, cx, cy = listed("intrinsics")
    lens = lens_of(fx, fy, cx, cy, listed("distortion_coefficients"))
    positions = rows[:, :3] + body @ body_from_cam[:3, 3]
    return Source(root.name, files, positions, body @ body_from_cam[:3, :3], lens, lengths, steps, is_video)


def simulated(cairn: Path, folder: Path, flags: str, seed: int, lengths: tuple[int, int], is_video: bool) -> Source:
    words = ["simulate", "-o", str(folder), "--layout", "frames", "--width", "512", "--height", "384", *flags.split()]
    if not (folder / "simulation.json").exists():
        subprocess.run([cairn, *words, "--scene-seed", str(seed), "--seed", str(seed)], check=True, capture_output=True)
    files = sorted((folder / "images").glob("*.png"))
    lens = json.loads((folder / "images/calibration.json").read_text())["cameras"][0]
    positions, rotations = poses_of(np.loadtxt(folder / "groundtruth.txt")[:, 1:])
    return Source(folder.name, files, positions, rotations, lens, lengths, (1, 1, 2), is_video, True)


def all_sources(data: Path, presets: Path, cairn: Path, scratch: Path, seed: int) -> list[Source]:
    scenes = {
        "room": ("--frames 150 --rate 10 --lens distorted", (50, 100), True),
        "street": ("--scene street --frames 200 --rate 10 --cars 6", (60, 120), True),
        "corridor": ("--scene corridor --frames 120 --rate 10 --blur 0.02", (50, 100), True),
        "twin-rooms": ("--scene twin-rooms --frames 120 --rate 2", (50, 120), False),
        "orbit": ("--motion orbit --frames 30 --rate 1", (8, 20), False),
    }
    return [
        named_images(data / "fountain", (6, 11)),
        named_images(data / "castle", (8, 19)),
        named_images(data / "dinosaur", (12, 36), (1, 1, 2)),
        named_images(data / "temple", (10, 16)),
        named_images(data / "head", (12, 29)),
        named_images(data / "carton", (30, 43)),
        named_images(data / "hololens", (60, 160), (1, 1, 2), True),
        kitti(data / "kitti-00-loop", (50, 120)),
        kitti(data / "kitti-06-stereo", (25, 51)),
        tum(data / "tum-fr1-xyz", presets / "tum-fr1.json", (50, 100)),
        euroc(data / "euroc-mh01", 300, (50, 100), (1, 2, 3), True),
        euroc(data / "euroc-v101-sparse", 100, (15, 35), (1,), False),
        *(simulated(cairn, scratch / name, scene[0], seed, *scene[1:]) for name, scene in scenes.items()),
    ]
