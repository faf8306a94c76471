#!/usr/bin/env python3
"""Times `cairn posegraph` beside GTSAM on g2o files, to the same cost.

GTSAM gets several starts (the file's values, LAGO or chordal relaxation) and both Gauss-Newton and Levenberg-Marquardt.
Its time is that of the quickest, stopped at the first iteration within 0.1 % of cairn's chi-squared.
It counts reading, starting and solving; cairn's counts writing too. Each tool's start-up (`cairn --version`, or
importing GTSAM) is measured apart, and is in neither.
"""

import argparse
import json
import tempfile
from pathlib import Path

from common import cairn_program, fastest, hardware, markdown_table, measure, peers_bin

SAME_COST = 1.001


def printed_value(stdout: str, key: str) -> float:
    return next(float(line.split(":")[1]) for line in stdout.splitlines() if line.startswith(key))


def compare(graph: Path, python: Path, runs: int, start_up_s: float) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        ours = fastest([cairn_program(), "posegraph", graph, "-o", Path(folder) / "solved.g2o"], runs)
    seconds = ours.wall_s - start_up_s
    chi2 = printed_value(ours.stdout, "final chi2")
    steps = json.loads(measure([python, Path(__file__).with_name("posegraph_gtsam.py"), graph, runs]).stdout)
    # GTSAM minimises a slightly different error. If it never reaches g2o's least chi-squared, its own best counts.
    target = SAME_COST * max(chi2, min(step["chi2"] for step in steps))
    theirs = min((step for step in steps if step["chi2"] <= target), key=lambda step: step["seconds"])
    return [
        graph.stem,
        f"{seconds:.3f}",
        f"{chi2:.6g}",
        f"{theirs['seconds']:.3f}",
        f"{theirs['chi2']:.6g}",
        theirs["method"],
        f"{theirs['seconds'] / seconds:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, nargs="+")
    parser.add_argument("--runs", type=int, default=3, help="each time is the least of this many")
    arguments = parser.parse_args()
    python = peers_bin("gtsam") / "python"
    ours_s = fastest([cairn_program(), "--version"], arguments.runs).wall_s
    theirs_s = fastest([python, "-c", "import gtsam"], arguments.runs).wall_s
    header = ["Graph", "cairn, s", "chi2", "GTSAM, s", "chi2", "GTSAM's quickest method", "Ratio"]
    print(markdown_table(header, [compare(graph, python, arguments.runs, ours_s) for graph in arguments.graphs]))
    print(f"\nStart-up: cairn {ours_s:.3f} s, GTSAM {theirs_s:.3f} s. {hardware()}")


if __name__ == "__main__":
    main()
