#!/usr/bin/env python3
"""Times cairn's bundle adjustment beside Ceres's on BAL files, and on a generated problem (bal_street.h).

Each run is a fresh process (bal_solve.cpp) on every core. The clock starts with the problem in memory, includes each
solver's set-up, and stops at the first iteration within 0.1 % of the cost that cairn converges to. Memory is the
problem's arrays plus the peak that solving adds to the resident memory, without the pages of programs and libraries.

Ceres is set up as in its own BAL example: automatic derivatives, and points eliminated first. One preliminary pass
picks its quickest linear solver. The figures are medians of alternating runs.
"""

import argparse
import json
import os
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

from common import ROOT, hardware, markdown_table, measure

SAME_COST = 1.001
GENERATED = Path("generated")
NO_LIMIT_S = 600.0
CERES_SOLVERS = {
    "iterative-explicit": "iterative Schur, explicit",
    "iterative": "iterative Schur",
    "sparse": "sparse Schur",
    "dense-lapack": "dense Schur, LAPACK",
    "dense": "dense Schur, Eigen",
}


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    cost: float
    iterations: int


def solve(problem: Path, solver: str, target_cost: float, limit_s: float = NO_LIMIT_S) -> Run:
    threads = len(os.sched_getaffinity(0))
    command = [ROOT / "build" / "bench" / "bal_solve", problem, solver, threads, target_cost, limit_s]
    return Run(**json.loads(measure(command).stdout))


def quickest_ceres_solver(problem: Path, target_cost: float) -> str:
    """Each solver is stopped once it has taken longer than the best so far."""
    # Small problems are over so soon that one try would pick by chance.
    tries = 1 if problem == GENERATED else 3
    best_s, best = NO_LIMIT_S, None
    for solver in list(CERES_SOLVERS) * tries:
        run = solve(problem, solver, target_cost, best_s)
        if run.cost <= target_cost and run.seconds < best_s:
            best_s, best = run.seconds, solver
    if best is None:
        raise SystemExit(f"{problem}: Ceres does not reach a cost of {target_cost}.")
    return best


def compare(problem: Path, runs: int) -> list[object]:
    final_cost = solve(problem, "cairn", 0).cost
    target_cost = SAME_COST * final_cost
    solver = quickest_ceres_solver(problem, target_cost)
    pairs = [(solve(problem, "cairn", target_cost), solve(problem, solver, target_cost)) for _ in range(runs)]
    sides = list(zip(*pairs, strict=True))
    ours_s, theirs_s = (statistics.median(run.seconds for run in side) for side in sides)
    ours_mb, theirs_mb = (statistics.median(run.megabytes for run in side) for side in sides)
    ours, theirs = pairs[0]
    return [
        "generated: 1,000 cameras, 2 million observations" if problem == GENERATED else problem.stem,
        f"{final_cost:.1f}",
        f"{ours.cost:.1f} / {theirs.cost:.1f}",
        f"{ours.iterations} / {theirs.iterations}",
        f"{ours_s:.3f} / {theirs_s:.3f}",
        f"{theirs_s / ours_s:.1f}",
        f"{ours_mb:.1f} / {theirs_mb:.1f}",
        f"{ours_mb / theirs_mb:.2f}",
        CERES_SOLVERS[solver],
    ]


def table(problems: list[Path], runs: int) -> str:
    """A row for each file, and one for the generated problem. Pairs of figures are cairn's / Ceres's."""
    subprocess.run([ROOT / "scripts" / "build", "bal_solve"], check=True)
    header = [
        "Problem",
        "Final cost",
        "Cost reached, cairn / Ceres",
        "Iterations",
        "Seconds",
        "Times faster",
        "Memory, MB",
        "Share of memory",
        "Ceres's quickest solver",
    ]
    return markdown_table(header, [compare(problem, runs) for problem in [*problems, GENERATED]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=Path, nargs="*", help="BAL files")
    parser.add_argument("--runs", type=int, default=3, help="each figure is the median of this many")
    arguments = parser.parse_args()
    print(f"{table(arguments.problems, arguments.runs)}\n\n{hardware()}")


if __name__ == "__main__":
    main()
