#!/usr/bin/env python3
"""Check that includes point down the list of layers only."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ROWS = [
    ["base"],
    ["geometry"],
    ["scene"],
    ["store", "image"],
    ["io"],
    ["features", "optim"],
    ["mapping"],
    ["inertial", "loops", "dense", "surface", "simulate", "audit", "survey", "targets", "planar"],
    ["kalman", "direct"],
    ["eval"],
    ["pipelines"],
    ["api"],
    ["cli", "python"],
]
HEIGHT = {layer: height for height, row in enumerate(ROWS) for layer in row}


def faults(layer: str, file: Path) -> list[str]:
    found = []
    for number, line in enumerate(file.read_text().splitlines(), 1):
        included = re.match(r'#include "([^/"]*)', line)
        if included and included[1] != layer and HEIGHT.get(included[1], len(ROWS)) >= HEIGHT[layer]:
            found.append(f"{file.relative_to(ROOT)}:{number}: {layer} may not include {included[1]}")
    return found


def main() -> int:
    folders = [
        *(ROOT / name for name in ("eval", "pipelines", "api", "cli", "python")),
        *sorted((ROOT / "src").iterdir()),
    ]
    files = [(folder.name, file) for folder in folders for file in folder.rglob("*") if file.suffix in (".h", ".cpp")]
    found = [fault for layer, file in files for fault in faults(layer, file)]
    print("\n".join(found) or f"layers: the includes of {len(files)} files point down")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
