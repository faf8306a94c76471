#!/usr/bin/env python3
"""Time whole `cairn eval` processes against evo_ape on generated TUM files."""

import argparse
import json
import math
import re
import sys
import tempfile
from pathlib import Path

from common import ROOT, cairn_program, fastest, hardware, markdown_table, measure, peers_bin

EVO = "evo==1.38.1"  # Much faster than the older one that eval_agreement.py runs.
TARGET_POSES, TARGET_SPEEDUP = 100_000, 10


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--poses", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--evo-up-to", type=int, default=TARGET_POSES, help="evo is not run on more poses")
    arguments = parser.parse_args()
    peers, cairn = peers_bin(EVO), cairn_program()
    rows, too_slow = [], False
    for count in arguments.poses:
        with tempfile.TemporaryDirectory() as folder:
            measure([peers / "python", ROOT / "bench" / "eval_cases.py", folder, count])
            files = [Path(folder) / "reference.tum", Path(folder) / "estimate.tum"]
            ours = fastest([cairn, "eval", *files, "--json"], runs=3)
            per_n_log_n = 1e9 * ours.wall_s / (count * math.log2(count))
            row = [f"{count:,}", f"{ours.wall_s:.2f} s", f"{ours.peak_mb:.0f} MB", f"{per_n_log_n:.0f} ns"]
            if count > arguments.evo_up_to:
                rows.append([*row, "not run", "", ""])
                continue
            evo = fastest([peers / "evo_ape", "tum", *files, "--align"], runs=3)
        evo_rmse = float(re.findall(r"rmse\s+(\S+)", evo.stdout)[0])
        if abs(evo_rmse - json.loads(ours.stdout)["ate"]["translation"]["rmse"]) > 1e-6:
            sys.exit(f"cairn and evo disagree on {count} poses")
        speedup = evo.wall_s / ours.wall_s
        too_slow |= count == TARGET_POSES and speedup < TARGET_SPEEDUP
        rows.append([*row, f"{evo.wall_s:.2f} s", f"{evo.peak_mb:.0f} MB", f"{speedup:.0f}x"])
    header = ["Poses", "cairn", "cairn peak", "cairn / (n log2 n)", "evo_ape", "evo peak", "Speed-up"]
    print(markdown_table(header, rows))
    print(f"\nevo {measure([peers / 'evo', 'pkg', '--version']).stdout.strip()}; {hardware()}")
    return int(too_slow)


if __name__ == "__main__":
    sys.exit(main())
