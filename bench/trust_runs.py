"""The trust sweep itself: draws variants of recordings, runs cairn on each, and holds its verdict against the truth.

It needs NumPy and OpenCV; trust_sweep.py provides them.
"""

import argparse
import json
import random
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from common import ROOT, cairn_program, cores, markdown_table
from trust_sources import Array, Source, all_sources, rotations_of

MAX_ERROR_SHARE = 0.03
MAX_ERROR_DEG = 5.0
MAX_DOUBTED_SHARE = 0.03
LONGEST_SIDE_PX = 1152


@dataclass(frozen=True)
class Variant:
    number: int
    source: Source
    frames: range
    crop: float  # The share of each side that is kept, about the middle.
    size: float
    calibrated: bool
    overlay: str
    seed: int

    def __str__(self) -> str:
        frames = f"{self.frames.start}:{self.frames.stop}:{self.frames.step}"
        lens = "calibrated" if self.calibrated else "uncalibrated"
        return f"{self.number} {self.source.name} {frames} crop {self.crop} size {self.size} {lens} {self.overlay}"


@dataclass(frozen=True)
class Outcome:
    variant: Variant
    verdict: str
    reasons: Sequence[str] = ()
    posed: int = 0
    error_share: float = np.inf
    error_deg: float = np.inf

    @property
    def kind(self) -> str:
        if self.verdict == "failed":
            return "no model"
        is_right = self.error_share <= MAX_ERROR_SHARE and self.error_deg <= MAX_ERROR_DEG
        return ("right" if is_right else "wrong") + (", trusted" if self.verdict != "poor" else ", doubted")


def draw_variant(number: int, sources: Sequence[Source], seed: int) -> Variant:
    draw = random.Random(f"{seed} {number}")
    source = sources[number % len(sources)]
    step = draw.choice(source.steps)
    length = min(draw.randint(*source.lengths), len(source.files) // step)
    first = draw.randint(0, len(source.files) - 1 - (length - 1) * step)
    overlay = draw.choice(["plain", "plain", "plain", "caption", "bonnet" if source.is_video else "plain"])
    crop, size = draw.choice([1, 1, 0.9, 0.8]), draw.choice([1, 1, 0.85, 0.7])
    calibrated = source.lens is not None and draw.random() < 0.4
    frames = range(first, first + (length - 1) * step + 1, step)
    return Variant(number, source, frames, crop, size, calibrated, overlay, draw.randrange(1000))


def overlaid(image: Array, variant: Variant) -> Array:
    height, width = image.shape
    if variant.overlay == "caption":
        for text, x, y in (("CAM 02  REC  2021-03-09", 0.03, 0.08), ("Property of Northfield Surveys", 0.3, 0.95)):
            for grey, thickness in ((0, 4), (255, 2)):
                place = (int(x * width), int(y * height))
                cv2.putText(image, text, place, cv2.FONT_HERSHEY_DUPLEX, width / 900, grey, thickness, cv2.LINE_AA)
    elif variant.overlay == "bonnet":
        blobs = np.random.default_rng(variant.seed).integers(0, 255, (height // 7, width // 7), np.uint8)
        outline = np.zeros_like(image)
        cv2.ellipse(outline, (width // 2, height), (width * 6 // 10, height // 4), 0, 0, 360, 255, -1)
        image = np.where(outline > 0, cv2.resize(blobs, (width, height), interpolation=cv2.INTER_CUBIC), image)
    return image


def write_variant(variant: Variant, folder: Path) -> None:
    (folder / "images").mkdir(parents=True)
    for index, frame in enumerate(variant.frames):
        image = cv2.imread(str(variant.source.files[frame]), cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION)
        top, left = (round(side * (1 - variant.crop) / 2) for side in image.shape)
        part = image[top : image.shape[0] - top, left : image.shape[1] - left]
        scale = variant.size * min(1, LONGEST_SIDE_PX / max(image.shape))
        height, width = (round(side * scale) for side in part.shape)
        small = overlaid(cv2.resize(part, (width, height), interpolation=cv2.INTER_AREA), variant)
        cv2.imwrite(str(folder / f"images/{index:04}.jpg"), small, [cv2.IMWRITE_JPEG_QUALITY, 95])
    if variant.source.is_video:
        (folder / "images/times.txt").write_text("".join(f"{index / 10}\n" for index in range(len(variant.frames))))
    if variant.source.lens:
        lens = {**variant.source.lens, "width": width, "height": height}
        for axis, factor, offset in (("x", width / part.shape[1], left), ("y", height / part.shape[0], top)):
            lens["f" + axis] *= factor
            lens["c" + axis] = (lens["c" + axis] - offset + 0.5) * factor - 0.5
        (folder / "lens.json").write_text(json.dumps({"format_version": 1, "cameras": [lens]}))


def best_rotation(correlation: Array) -> Array:
    left, _, right = np.linalg.svd(correlation)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right


def errors_of(variant: Variant, run: Path) -> tuple[int, float, float]:
    """The main model's frames; their RMS position error over the truth's extent; their error in degrees.

    That is the mean rotation error or, if larger, what the focal length's error does to the rays at the image's sides.
    """
    cameras = json.loads((run / "cameras.json").read_text())
    images = [image for image in cameras["images"] if image["model"] == 0]
    frames = [variant.frames[image["frame"]] for image in images]
    found, true = np.array([image["position"] for image in images]), variant.source.positions[frames]
    found, true = found - found.mean(0), true - true.mean(0)
    turned = found @ best_rotation(true.T @ found).T
    misses = turned * (turned * true).sum() / (turned**2).sum() - true
    share = np.sqrt((misses**2).sum(1).mean()) / np.linalg.norm(true[:, None] - true, axis=2).max()
    if variant.source.rotations is None:
        return len(frames), share, 0
    lens, true_lens = cameras["cameras"][0], run.with_name("lens.json")
    true_focal = json.loads(true_lens.read_text())["cameras"][0]["fx"] if true_lens.exists() else lens["fx"]
    ray_error = abs(np.arctan(lens["width"] / 2 / lens["fx"]) - np.arctan(lens["width"] / 2 / true_focal))
    # A straight path leaves the positions' alignment free to roll, so rotations are aligned by themselves.
    own = rotations_of(np.array([image["quaternion_xyzw"] for image in images]))
    offsets = variant.source.rotations[frames] @ own.transpose(0, 2, 1)
    traces = (offsets * best_rotation(offsets.sum(0))).sum((1, 2))
    return len(frames), share, np.degrees(max(ray_error, np.arccos(np.clip((traces - 1) / 2, -1, 1)).mean()))


def try_variant(variant: Variant, scratch: Path, keep: bool) -> Outcome:
    folder = scratch / str(variant.number)
    if not folder.exists():
        write_variant(variant, folder)
    shutil.rmtree(folder / "run", ignore_errors=True)
    flags = [
        "--seed",
        str(variant.seed),
        "--threads",
        "1",
        *["--calib", str(folder / "lens.json")] * variant.calibrated,
    ]
    command = [str(cairn_program()), "run", str(folder / "images"), "-o", str(folder / "run"), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{variant} ended with code {done.returncode}: {done.stderr}")
    summary = json.loads((folder / "run/summary.json").read_text())
    errors = errors_of(variant, folder / "run") if done.returncode == 0 else ()
    outcome = Outcome(variant, summary["verdict"], summary["reasons"], *errors)
    if not keep:
        shutil.rmtree(folder)
    figures = f"{outcome.posed} of {len(variant.frames)}, {outcome.error_share:.1%}, {outcome.error_deg:.1f} deg"
    print(f"{outcome.kind}: {variant}: {figures} {outcome.reasons or ''}", flush=True)
    return outcome


def report(outcomes: Sequence[Outcome]) -> bool:
    """Prints the table, and returns whether the verdicts keep their promise."""
    kinds = ["right, trusted", "right, doubted", "wrong, doubted", "no model", "wrong, trusted"]

    def row(name: str, own: Sequence[Outcome]) -> list[object]:
        counts = [sum(outcome.kind == kind for outcome in own) for kind in kinds]
        return [name, len(own), *counts, f"{100 * (counts[0] + counts[1]) / len(own):.0f} %"]

    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        source = outcome.variant.source
        groups.setdefault("simulated " * source.is_simulated + source.name, []).append(outcome)
    rows = [row(name, own) for name, own in {**groups, "All": list(outcomes)}.items()]
    print("\n" + markdown_table(["Input", "Runs", *(kind.capitalize() for kind in kinds), "Right"], rows))
    trusted, doubted, _, _, mistaken = (sum(outcome.kind == kind for outcome in outcomes) for kind in kinds)
    return mistaken == 0 and doubted <= MAX_DOUBTED_SHARE * (trusted + doubted)


def main() -> int:
    parser = argparse.ArgumentParser("trust_sweep.py", description="Holds cairn's verdicts against the truth.")
    parser.add_argument("data", type=Path, help="the folder of the data sets")
    parser.add_argument("--seed", type=int, default=0, help="chooses the variants and the simulated scenes")
    parser.add_argument("--runs", type=int, default=306)
    parser.add_argument("--only", type=int, nargs="+", help="just the variants with these numbers")
    parser.add_argument("--keep", type=Path, help="a folder that keeps one seed's inputs and runs")
    given = parser.parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as temporary, ThreadPoolExecutor(cores()) as pool:
        scratch = given.keep or Path(temporary)
        sources = all_sources(given.data, ROOT / "configs/cameras", cairn_program(), scratch, given.seed)
        variants = [draw_variant(number, sources, given.seed) for number in given.only or range(given.runs)]
        outcomes = list(pool.map(lambda variant: try_variant(variant, scratch, given.keep is not None), variants))
    return 0 if report(outcomes) else 1


if __name__ == "__main__":
    raise SystemExit(main())
