#!/usr/bin/env python3
"""Write a generated reference and a drifting, noisy estimate of it: eval_cases.py FOLDER POSES [SEED]."""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

RATE_HZ = 20
START_S = 1.4e9


def write_case(folder: Path, count: int, seed: int) -> None:
    """Writes reference and estimate as .tum and .kitti. Their times differ by up to 4 ms."""
    random = np.random.default_rng(seed)
    times = np.arange(count) / RATE_HZ

    def waves(size: float) -> NDArray[np.float64]:
        phases = times[:, None, None] * random.uniform(0.05, 0.9, (3, 4)) + random.uniform(0, 7, (3, 4))
        return np.asarray(size * np.sin(phases).sum(axis=2))

    def drift(step: float) -> NDArray[np.float64]:
        return np.asarray(random.normal(0, step, (count, 3)).cumsum(axis=0) + random.normal(0, step, (count, 3)))

    def write(name: str, stamps: NDArray[np.float64], positions: NDArray[np.float64], rotations: Rotation) -> None:
        np.savetxt(folder / f"{name}.tum", np.c_[START_S + stamps, positions, rotations.as_quat()], fmt="%.9f")
        matrices = np.concatenate([rotations.as_matrix(), positions[:, :, None]], axis=2)
        np.savetxt(folder / f"{name}.kitti", matrices.reshape(count, 12), fmt="%.9f")

    positions, rotations = waves(1.5), Rotation.from_rotvec(waves(0.4))
    write("reference", times, positions, rotations)
    world = Rotation.from_rotvec(random.normal(0, 1, 3))
    write(
        "estimate",
        times + random.uniform(-0.004, 0.004, count),
        random.uniform(0.95, 1.05) * world.apply(positions + drift(0.002)) + random.normal(0, 5, 3),
        world * Rotation.from_rotvec(drift(0.0005)) * rotations,
    )


if __name__ == "__main__":
    write_case(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 0)
