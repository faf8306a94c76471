#!/usr/bin/env python3
"""Prints the speed tables of docs/benchmarks.md. Run nothing else meanwhile.

DATA holds the public sets in their publishers' layouts: fountain, castle, lund, drone and dinosaur (each with images/),
kitti-00-loop, kitti-06-stereo, tum-fr1-xyz, euroc-mh01 and bal (with problems as .txt files).
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

import bal_speed
import colmap_speed
import own_speed
import slam_speed
from common import hardware


def sections(data: Path, runs: int) -> dict[str, Callable[[], str]]:
    kitti, euroc = data / "kitti-00-loop/sequences/00", data / "euroc-mh01"
    decoded = {
        "KITTI 00, 1,700 frames": (kitti, [kitti / "image_0"]),
        "EuRoC MH01, stereo-inertial": (euroc, [euroc / "mav0/cam0/data", euroc / "mav0/cam1/data"]),
    }
    threaded: dict[str, list[object]] = {
        "fountain": [data / "fountain/images"],
        "KITTI 00, 150 frames": [kitti, "--frames", "0:150"],
        "EuRoC MH01, stereo-inertial": [euroc],
    }
    photos = ("fountain", "castle", "lund", "drone", "dinosaur")
    return {
        "photos": lambda: colmap_speed.table([colmap_speed.photo_set(data / name) for name in photos], runs),
        "driving": lambda: colmap_speed.table([colmap_speed.kitti_set(kitti)], runs),
        "slam": lambda: slam_speed.table(data, runs),
        "decoding": lambda: own_speed.decoding_table(decoded, runs),
        "bal": lambda: bal_speed.table(sorted((data / "bal").glob("*.txt")), runs),
        "threads": lambda: own_speed.threads_table(threaded, runs),
        "growth": lambda: own_speed.growth_table(runs),
        "start": lambda: own_speed.start_table(runs),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(sections(Path(), 0)), help="these tables, in this order")
    parser.add_argument("--runs", type=int, default=3, help="each ratio is the median of this many alternating runs")
    arguments = parser.parse_args()
    tables = sections(arguments.data, arguments.runs)
    cap = os.environ.setdefault("CAIRN_MAX_ISA", "avx2")
    print(f"{hardware()}, CAIRN_MAX_ISA={cap}")
    for name in arguments.only or tables:
        print(f"\n{name}\n\n{tables[name]()}", flush=True)


if __name__ == "__main__":
    main()
