#!/usr/bin/env python3
"""Run evo's programs and `cairn eval` on generated trajectories, and compare every ATE and RPE statistic."""

import json
import sys
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

from common import ROOT, cairn_program, markdown_table, measure, peers_bin

# evo 1.38 starts consecutive steps in metres at the first pose instead, so those two cases differ from it.
EVO = "evo==1.36.5"
POSES = 400
TOLERANCE = 1e-6
EVO_ALIGNMENT = {"none": [], "origin": ["--align_origin"], "se3": ["-a"], "sim3": ["-a", "-s"]}
EVO_RELATION = {"translation": "trans_part", "rotation_deg": "angle_deg"}


@dataclass(frozen=True)
class Case:
    layout: str
    align: str
    delta: float = 1
    unit: str = "frames"
    all_pairs: bool = False
    first: int = 0
    thinned: str = ""  # The file that loses two rows in five.

    def cairn_flags(self) -> list[object]:
        flags = ["--align", self.align, "--delta", self.delta, "--delta-unit", self.unit]
        return flags + ["--align-first", self.first] * bool(self.first) + ["--all-pairs"] * self.all_pairs

    def evo_flags(self, metric: str) -> list[object]:
        flags = [*EVO_ALIGNMENT[self.align], *["--n_to_align", self.first] * bool(self.first)]
        step = ["--delta", self.delta, "--delta_unit", self.unit[0], *["--all_pairs"] * self.all_pairs]
        return flags + step * (metric == "rpe")


CASES = [
    Case("tum", "none"),
    Case("tum", "origin", 7, thinned="estimate"),
    Case("tum", "se3", 7, all_pairs=True, thinned="reference"),
    Case("tum", "sim3", 2, "meters"),
    Case("tum", "sim3", 2, "meters", all_pairs=True, first=100),
    Case("tum", "se3", 20, "degrees", first=50),
    Case("tum", "se3", 20, "degrees", all_pairs=True, thinned="estimate"),
    Case("kitti", "se3", 0.5, "meters"),
    Case("kitti", "sim3", 25, all_pairs=True),
]


def largest_difference(case: Case, seed: int, peers: Path, folder: Path) -> float:
    """Relative for figures above 1, absolute below."""
    measure([peers / "python", ROOT / "bench" / "eval_cases.py", folder, POSES, seed])
    if case.thinned:
        file = folder / f"{case.thinned}.{case.layout}"
        file.write_text("".join(row for i, row in enumerate(file.read_text().splitlines(True)) if i % 5 > 1))
    files = [folder / f"{name}.{case.layout}" for name in ("reference", "estimate")]
    ours = json.loads(measure([cairn_program(), "eval", *files, *case.cairn_flags(), "--json"]).stdout)
    differences: list[float] = []
    for metric, program in (("ate", "evo_ape"), ("rpe", "evo_rpe")):
        for part, relation in EVO_RELATION.items():
            saved = folder / f"{metric}-{part}.zip"
            flags = [*case.evo_flags(metric), "-r", relation, "--save_results", saved]
            measure([peers / program, case.layout, *files, *flags])
            with zipfile.ZipFile(saved) as archive:
                theirs = json.loads(archive.read("stats.json"))
            differences += [abs(value - theirs[key]) / max(1, theirs[key]) for key, value in ours[metric][part].items()]
    return max(differences)


def main() -> int:
    peers = peers_bin(EVO)
    rows, agreeing = [], 0
    for seed, case in enumerate(CASES):
        with tempfile.TemporaryDirectory() as folder:
            difference = largest_difference(case, seed, peers, Path(folder))
        agreeing += difference <= TOLERANCE
        rows.append([case.layout, case.thinned or "-", " ".join(map(str, case.cairn_flags())), f"{difference:.1e}"])
    print(markdown_table(["Format", "Thinned", "Flags", "Largest difference"], rows))
    version = measure([peers / "evo", "pkg", "--version"]).stdout.strip()
    print(f"\n{agreeing} of {len(CASES)} cases agree with evo {version} within {TOLERANCE}")
    return int(agreeing < len(CASES))


if __name__ == "__main__":
    sys.exit(main())
