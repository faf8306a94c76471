"""cairn beside ORB-SLAM3, in processor time, with each one's ATE."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from common import cairn_program, markdown_table, measure, peers_bin


@dataclass(frozen=True)
class Sequence:
    name: str
    folder: Path
    sensors: str
    truth: Path
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    processor_s: float
    posed: int
    ate_mm: float


def outcome_of(sequence: Sequence, processor_s: float, out: str) -> Outcome:
    align = "sim3" if sequence.sensors == "mono" else "se3"
    estimate = Path(out, "trajectory.txt")
    flags = ["--align", align, "--max-time-diff", "0.02", "--json"]
    score = json.loads(measure([cairn_program(), "eval", sequence.truth, estimate, *flags]).stdout)
    return Outcome(processor_s, score["estimate_poses"], 1000 * score["ate"]["translation"]["rmse"])


def cairn_words(command: str, sequence: Sequence) -> list[object]:
    return [cairn_program(), command, sequence.folder, "--sensors", sequence.sensors, *sequence.flags]


def run_ours(sequence: Sequence) -> Outcome:
    with tempfile.TemporaryDirectory() as out:
        return outcome_of(sequence, measure([*cairn_words("run", sequence), "-o", out]).processor_s, out)


def run_theirs(sequence: Sequence) -> Outcome:
    python = peers_bin("orbslam3-python", "opencv-python-headless") / "python"
    with tempfile.TemporaryDirectory() as out:
        calibration = Path(out, "calibration.json")
        calibration.write_text(measure([*cairn_words("inspect", sequence), "--json"]).stdout)
        measure(
            [python, Path(__file__).with_name("orbslam3_run.py"), sequence.folder, sequence.sensors, calibration, out]
        )
        return outcome_of(sequence, float(Path(out, "seconds.txt").read_text()), out)


def row(sequence: Sequence, runs: int) -> list[object]:
    rounds = [(run_ours(sequence), run_theirs(sequence)) for _ in range(runs)]

    def medians(field: str, digits: int) -> str:
        return " / ".join(f"{median(getattr(pair[side], field) for pair in rounds):.{digits}f}" for side in (0, 1))

    ratio = median(theirs.processor_s / ours.processor_s for ours, theirs in rounds)
    return [sequence.name, medians("processor_s", 1), medians("posed", 0), medians("ate_mm", 1), f"{ratio:.1f}"]


def table(data: Path, runs: int) -> str:
    tum, drive, loop = data / "tum-fr1-xyz", data / "kitti-06-stereo", data / "kitti-00-loop"
    sequences = [
        Sequence("TUM fr1/xyz, RGB-D", tum, "rgbd", tum / "groundtruth.txt", ("--calib", "tum-fr1")),
        Sequence("TUM fr1/xyz, one camera", tum, "mono", tum / "groundtruth.txt", ("--calib", "tum-fr1")),
        Sequence("KITTI 06, stereo", drive / "sequences/06", "stereo", drive / "poses/06.txt"),
        Sequence("KITTI 00, one camera", loop / "sequences/00", "mono", loop / "poses/00.txt"),
    ]
    header = ["Input (cairn / ORB-SLAM3)", "Processor time, s", "Posed", "ATE, mm", "Times less"]
    return markdown_table(header, [row(sequence, runs) for sequence in sequences])
