"""ORB-SLAM3 on a KITTI or TUM folder, for slam_speed.py. It runs in the peers' environment.

Frames arrive at the pace of the recording, as in ORB-SLAM3's own examples, so only processor time means anything.
The wheel has no vocabulary. One is trained on the input first, which is not timed.
"""

import argparse
import json
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import orbslam3

Array = Any
Frames = list[tuple[float, list[Path]]]
WORDS_A_NODE, TREE_DEPTH = 10, 6  # Those of ORB-SLAM3's own vocabulary.
KINECT_BASELINE_M = 0.0773  # The virtual one of its TUM1.yaml.


def listed_files(listing: Path) -> list[tuple[float, Path]]:
    rows = [line.split() for line in listing.read_text().splitlines() if line and not line.startswith("#")]
    return [(float(stamp), listing.parent / name) for stamp, name in rows if (listing.parent / name).exists()]


def frames_of(folder: Path) -> Frames:
    if (folder / "times.txt").exists():
        lefts = sorted((folder / "image_0").iterdir())
        times = np.loadtxt(folder / "times.txt")
        return [(stamp, [left, folder / "image_1" / left.name]) for stamp, left in zip(times, lefts, strict=False)]
    depth_times, depths = zip(*listed_files(folder / "depth.txt"), strict=True)
    colours = listed_files(folder / "rgb.txt")
    return [(stamp, [file, depths[np.abs(np.array(depth_times) - stamp).argmin()]]) for stamp, file in colours]


def clusters_of(bits: Array, draw: Any) -> tuple[Array, Array]:
    """Centres by majority, and each row's nearest."""
    centres = bits[draw.choice(len(bits), WORDS_A_NODE, replace=False)]
    for _ in range(2):
        _, nearest = np.unique((bits @ centres.T).argmax(1), return_inverse=True)
        centres = np.where(np.eye(nearest.max() + 1, dtype=np.float32)[nearest].T @ bits > 0, 1, -1).astype(np.float32)
    return centres, nearest


def vocabulary_text(frames: Frames) -> str:
    """DBoW2's format: a row for each node with its parent, whether it is a word, its bytes and its rarity."""
    detector = cv2.ORB_create(1500)
    images = [cv2.imread(str(files[0]), cv2.IMREAD_GRAYSCALE) for _, files in frames[:: len(frames) // 150 + 1]]
    found = [rows for image in images if (rows := detector.detectAndCompute(image, None)[1]) is not None]
    bits = np.unpackbits(np.concatenate(found), axis=1).astype(np.float32) * 2 - 1
    owners = np.concatenate([np.full(len(rows), image) for image, rows in enumerate(found)])
    rows, pending, draw = [f"{WORDS_A_NODE} {TREE_DEPTH} 0 0"], [(0, 1, np.arange(len(bits)))], np.random.default_rng(0)
    while pending:
        parent, depth, members = pending.pop()
        centres, nearest = clusters_of(bits[members], draw)
        for index, centre in enumerate(centres):
            own = members[nearest == index]
            is_word = depth == TREE_DEPTH or len(own) <= WORDS_A_NODE
            rarity = np.log((len(found) + 1) / len(np.unique(owners[own]))) * is_word
            if not is_word:
                pending.append((len(rows), depth + 1, own))
            rows.append(" ".join(map(str, [parent, int(is_word), *np.packbits(centre > 0), round(rarity, 4)])))
    return "\n".join(rows)


def settings_text(frames: Frames, cameras: list[dict[str, Any]], baseline_m: float, features: int) -> str:
    lens = cameras[0]
    coefficients = zip(("k1", "k2", "p1", "p2", "k3"), [*lens.get("distortion", []), *[0] * 5], strict=False)
    values: dict[str, object] = {
        "File.version": '"1.0"',
        "Camera.type": '"Rectified"' if len(cameras) > 1 else '"PinHole"',
        **{f"Camera1.{key}": float(lens[key]) for key in ("fx", "fy", "cx", "cy")},
        **{f"Camera1.{key}": float(value) for key, value in coefficients},
        **{f"Camera.{key}": lens[key] for key in ("width", "height")},
        "Camera.fps": round(1 / np.median(np.diff([stamp for stamp, _ in frames]))),
        "Camera.RGB": 1,
        "Stereo.b": baseline_m,
        "Stereo.ThDepth": 40.0,
        "RGBD.DepthMapFactor": 5000.0,
    }
    extractor = {"nFeatures": features, "scaleFactor": 1.2, "nLevels": 8, "iniThFAST": 20, "minThFAST": 7}
    values |= {f"ORBextractor.{key}": value for key, value in extractor.items()}
    drawn = [
        "PointSize",
        *(f"{part}LineWidth" for part in ("KeyFrame", "Graph", "Camera")),
        "KeyFrameSize",
        "CameraSize",
    ]
    values |= {f"Viewer.{key}": 1.0 for key in [*drawn, *(f"Viewpoint{axis}" for axis in "XYZF")]}
    return "%YAML:1.0\n" + "".join(f"{key}: {value}\n" for key, value in values.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sensors", choices=["mono", "stereo", "rgbd"])
    parser.add_argument("calibration", type=Path, help="the JSON of cairn inspect, for those sensors")
    parser.add_argument("output", type=Path, help="gets trajectory.txt, with positions, and seconds.txt")
    given = parser.parse_args()
    frames, cameras = frames_of(given.folder), json.loads(given.calibration.read_text())["cameras"]
    is_kitti = (given.folder / "times.txt").exists()
    right = np.loadtxt(given.folder / "calib.txt", usecols=range(1, 13))[1] if is_kitti else None
    baseline_m = KINECT_BASELINE_M if right is None else float(-right[3] / right[0])
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as words, tempfile.NamedTemporaryFile("w") as settings:
        print(vocabulary_text(frames), file=words, end="", flush=True)
        print(settings_text(frames, cameras, baseline_m, 2000 if is_kitti else 1000), file=settings, flush=True)
        kind = "MONOCULAR" if given.sensors == "mono" else given.sensors.upper()
        system = orbslam3.System(words.name, settings.name, getattr(orbslam3.Sensor, kind))
        system.set_use_viewer(False)
        system.initialize()
    process = getattr(system, f"process_image_{given.sensors}")
    clock_offset_s, before_s = time.monotonic() - frames[0][0], time.process_time()
    for stamp, files in frames:
        time.sleep(max(0, stamp + clock_offset_s - time.monotonic()))
        used = files[:1] if given.sensors == "mono" else files
        process(*(cv2.imread(str(file), cv2.IMREAD_UNCHANGED) for file in used), stamp)
    time.sleep(3)  # For its mapping and loop threads.
    (given.output / "seconds.txt").write_text(str(time.process_time() - before_s))
    rows = [[row[0], *np.linalg.inv(np.array(row[1], float))[:3, 3]] for row in system.get_trajectory_points()]
    np.savetxt(given.output / "trajectory.txt", rows, fmt="%.6f")
    os._exit(0)  # Its shutdown may never return.


if __name__ == "__main__":
    main()
