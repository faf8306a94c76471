"""cairn beside itself: against decoding alone, on one and two threads, on ten times the input, and at start-up."""

import json
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from common import ROOT, Measurement, cairn_program, cores, markdown_table, measure, peers_bin

FIRST_RELEASE = "de6594c"

# Reads the images named on the command line to grey, on as many threads as its first argument says.
OPENCV_DECODE = """
import sys, time, cv2
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
files = [str(file) for folder in sys.argv[2:] for file in Path(folder).iterdir()]
start = time.perf_counter()
with ThreadPoolExecutor(int(sys.argv[1])) as pool:
    for _ in pool.map(lambda file: cv2.imread(file, cv2.IMREAD_GRAYSCALE).shape, files): pass
print(time.perf_counter() - start)
"""


def run(arguments: Sequence[object], threads: int = 0) -> Measurement:
    """Its `stdout` holds the run's metrics.json, with timings.json under "timings"."""
    with tempfile.TemporaryDirectory() as out:
        done = measure([cairn_program(), "run", *arguments, "-o", out, "--threads", threads])
        figures = json.loads((Path(out) / "metrics.json").read_text())
        figures["timings"] = json.loads((Path(out) / "timings.json").read_text())
        figures["posed"] = json.loads((Path(out) / "summary.json").read_text())["frames_posed"]
        return Measurement(done.wall_s, done.peak_mb, json.dumps(figures))


def accuracy(done: Measurement) -> list[object]:
    figures = json.loads(done.stdout)
    return [figures["posed"], f"{1000 * figures['final']['ate']['translation']['rmse']:.2f}"]


def stage_shares(done: Measurement) -> str:
    stages = json.loads(done.stdout)["timings"]["stages_s"]
    shares = {name: 100 * seconds / done.wall_s for name, seconds in stages.items()}
    return ", ".join(f"{name} {share:.0f} %" for name, share in shares.items() if share >= 4)


def alternate(runs: int, *jobs: Callable[[], Measurement]) -> list[list[Measurement]]:
    rounds = [[job() for job in jobs] for _ in range(runs)]
    return [list(column) for column in zip(*rounds, strict=True)]


def seconds(column: list[Measurement]) -> str:
    return f"{median(done.wall_s for done in column):.2f}"


def ratio(above: list[Measurement], below: list[Measurement]) -> float:
    return median(a.wall_s / b.wall_s for a, b in zip(above, below, strict=True))


def decoding_row(name: str, source: Path, folders: list[Path], runs: int) -> list[object]:
    python = peers_bin("opencv-python-headless") / "python"
    whole, own, opencv = alternate(
        runs,
        lambda: run([source]),
        lambda: measure([cairn_program(), "inspect", source, "--decode"]),
        lambda: Measurement(float(measure([python, "-c", OPENCV_DECODE, cores(), *folders]).stdout), 0, ""),
    )
    ratios = [f"{ratio(whole, column):.1f} ({seconds(column)} s)" for column in (own, opencv)]
    return [name, seconds(whole), f"{whole[0].peak_mb:.0f}", *accuracy(whole[0]), *ratios, stage_shares(whole[0])]


def decoding_table(inputs: dict[str, tuple[Path, list[Path]]], runs: int) -> str:
    header = ["Input", "Time, s", "Peak, MB", "Posed", "ATE, mm", "Times cairn's decoding", "Times OpenCV's", "Stages"]
    return markdown_table(header, [decoding_row(name, *places, runs) for name, places in inputs.items()])


def threads_row(name: str, arguments: Sequence[object], runs: int) -> list[object]:
    def side_by_side() -> Measurement:
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(lambda _: run(arguments, 1), range(2)), key=lambda done: done.wall_s)

    one, two, both = alternate(runs, lambda: run(arguments, 1), lambda: run(arguments, 2), side_by_side)
    return [name, seconds(one), seconds(two), f"{ratio(one, two):.2f}", f"{2 * ratio(one, both):.2f}"]


def threads_table(inputs: dict[str, list[object]], runs: int) -> str:
    header = ["Input", "One thread, s", "Two threads, s", "Gain", "Gain of two separate processes"]
    return markdown_table(header, [threads_row(name, arguments, runs) for name, arguments in inputs.items()])


def growth_row(name: str, count: int, simulation: list[object], settings: list[object], runs: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        size: list[object] = ["--frames", 10 * count, "--width", 320, "--height", 240]
        measure([cairn_program(), "simulate", "-o", folder, *size, *simulation])
        small, large = alternate(
            runs, lambda: run([folder, *settings, "--frames", f"0:{count}"]), lambda: run([folder, *settings])
        )
    figures = [
        f"{a} / {b}"
        for a, b in zip([seconds(small), *accuracy(small[0])], [seconds(large), *accuracy(large[0])], strict=True)
    ]
    memory = f"{large[0].peak_mb / small[0].peak_mb:.1f} ({large[0].peak_mb:.0f} MB)"
    return [f"{count:,} / {10 * count:,} {name}", *figures, f"{ratio(large, small):.1f}", memory]


def growth_table(runs: int) -> str:
    photos: list[object] = ["--scene", "street", "--rate", 1.37, "--layout", "euroc"]
    rows = [
        growth_row("photos", 300, photos, ["--set", "features.mode=match"], runs),
        growth_row("stereo frames with an IMU", 2000, ["--rig", "stereo", "--imu"], [], runs),
    ]
    return markdown_table(["Input", "Time, s", "Posed", "ATE, mm", "Times the time", "Times the memory"], rows)


def first_release() -> Path:
    """Its program, which is built once."""
    folder = ROOT / "build" / FIRST_RELEASE
    if not (folder / "build/cairn").exists():
        measure(["git", "-C", ROOT, "archive", "--prefix", f"{FIRST_RELEASE}/", "-o", f"{folder}.tar", FIRST_RELEASE])
        measure(["tar", "-xf", f"{folder}.tar", "-C", folder.parent])
        measure([folder / "scripts/build"])
    return folder / "build/cairn"


def start_table(runs: int) -> str:
    old, new = first_release(), cairn_program()
    before, now = alternate(20 * runs, lambda: measure([old, "--version"]), lambda: measure([new, "--version"]))
    times_ms = [f"{1000 * median(done.wall_s for done in column):.1f}" for column in (before, now)]
    return markdown_table(
        [f"{FIRST_RELEASE}, ms", "Now, ms", "Times faster"], [[*times_ms, f"{ratio(before, now):.1f}"]]
    )
