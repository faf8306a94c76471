"""For posegraph_speed.py: prints, as JSON, GTSAM's time and g2o's chi-squared after each iteration of each method."""

import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import gtsam
import numpy as np

MAX_ITERATIONS = 30
LEAST_GAIN = 1e-5


class Graph:
    """A g2o file's edges, for scoring GTSAM's values by g2o's own error."""

    def __init__(self, path: str) -> None:
        with open(path, encoding="utf-8") as file:
            rows = [line.split() for line in file if line.startswith("EDGE")]
        self.path = path
        self.is_3d = rows[0][0] == "EDGE_SE3:QUAT"
        columns, size = (7, 6) if self.is_3d else (3, 3)
        values = np.array([row[3:] for row in rows], dtype=float)
        self.ids, ends = np.unique(np.array([row[1:3] for row in rows], dtype=int), return_inverse=True)
        self.ends = ends.reshape(-1, 2)
        self.measured = np.array([self.pose(row[:columns]).matrix() for row in values])
        self.information = np.zeros((len(rows), size, size))
        upper = np.triu_indices(size)
        self.information[:, upper[0], upper[1]] = self.information[:, upper[1], upper[0]] = values[:, columns:]

    def pose(self, row: Any) -> Any:
        if not self.is_3d:
            return gtsam.Pose2(*row)
        return gtsam.Pose3(gtsam.Rot3.Quaternion(*np.roll(row[3:], 1) / np.linalg.norm(row[3:])), row[:3])

    def chi2(self, values: Any) -> float:
        at = values.atPose3 if self.is_3d else values.atPose2
        poses = np.array([at(int(key)).matrix() for key in self.ids])
        gap = np.linalg.solve(poses[self.ends[:, 0]] @ self.measured, poses[self.ends[:, 1]])
        if self.is_3d:
            axis = (gap - gap.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]]
            errors = np.c_[gap[:, :3, 3], axis / (2 * np.sqrt(np.einsum("nii->n", gap).clip(1e-12)))[:, None]]
        else:
            errors = np.c_[gap[:, :2, 2], np.arctan2(gap[:, 1, 0], gap[:, 0, 0])]
        return float(np.einsum("ni,nij,nj->", errors, self.information, errors))

    def factors_for_g2o_error(self) -> Any:
        """GTSAM's reader gives the rotation vector the weights of the quaternion's, which is half as long."""
        factors = gtsam.NonlinearFactorGraph()
        order, units = [3, 4, 5, 0, 1, 2], np.array([0.5, 0.5, 0.5, 1, 1, 1])
        for (i, j), measured, information in zip(self.ids[self.ends], self.measured, self.information, strict=True):
            noise = gtsam.noiseModel.Gaussian.Information(information[np.ix_(order, order)] * np.outer(units, units))
            factors.add(gtsam.BetweenFactorPose3(int(i), int(j), gtsam.Pose3(measured), noise))
        return factors


def iterates(graph: Graph, reweighted: Any, start: str, solver: str) -> Iterator[Any]:
    factors, values = gtsam.readG2o(graph.path, graph.is_3d)
    first = int(graph.ids[0])
    if graph.is_3d:
        factors = gtsam.NonlinearFactorGraph(reweighted)
        factors.add(gtsam.PriorFactorPose3(first, gtsam.Pose3(), gtsam.noiseModel.Isotropic.Sigma(6, 1e-3)))
    else:
        factors.add(gtsam.PriorFactorPose2(first, gtsam.Pose2(), gtsam.noiseModel.Isotropic.Sigma(3, 1e-3)))
    if start != "file":
        values = gtsam.InitializePose3.initialize(factors) if graph.is_3d else gtsam.lago.initialize(factors)
    optimiser = (gtsam.GaussNewtonOptimizer if solver == "GN" else gtsam.LevenbergMarquardtOptimizer)(factors, values)
    for _ in range(MAX_ITERATIONS):
        before = optimiser.error()
        optimiser.iterate()
        yield optimiser
        if abs(before - optimiser.error()) < LEAST_GAIN * before:
            return


def timed_steps(graph: Graph, reweighted: Any, start: str, solver: str) -> list[dict[str, Any]]:
    steps: list[dict[str, Any]] = []
    seconds, resumed = 0.0, time.perf_counter()
    try:
        for optimiser in iterates(graph, reweighted, start, solver):
            seconds += time.perf_counter() - resumed
            steps.append({"method": f"{start}, {solver}", "seconds": seconds, "chi2": graph.chi2(optimiser.values())})
            resumed = time.perf_counter()
    except (RuntimeError, IndexError, ValueError) as error:  # A method that fails on this graph does not count.
        print(f"{start}, {solver}: {error}", file=sys.stderr)
    return steps


def main() -> None:
    graph = Graph(sys.argv[1])
    reweighted = graph.factors_for_g2o_error() if graph.is_3d else None
    steps = []
    for _ in range(int(sys.argv[2])):
        for start in ("file", "chordal" if graph.is_3d else "LAGO"):
            for solver in ("GN", "LM"):
                steps += timed_steps(graph, reweighted, start, solver)
    print(json.dumps(steps))


if __name__ == "__main__":
    main()
