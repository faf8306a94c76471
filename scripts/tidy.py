#!/usr/bin/env python3
"""Run clang-tidy on all C++, or on the named folders (src/io, tests/io, ...).

Each folder's sources are read as one unit, so that Eigen is analysed once a layer; names in anonymous namespaces must
therefore be unique within a layer. A unit that passed is not checked again until a file that it includes changes.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build" / "tidy"
GCC_ONLY = "-Wno-subobject-linkage"
INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)


@dataclass
class Unit:
    sources: list[Path] = field(default_factory=list)
    flags: dict[tuple[str, ...], None] = field(default_factory=dict)


def own_sources(compiled: Path) -> list[Path]:
    """The project's sources in a compiled file, which may be one that the build made of several."""
    is_joined = compiled.parent.name == "Unity"
    sources = [Path(name).resolve() for name in INCLUDE.findall(compiled.read_text())] if is_joined else [compiled]
    return [source for source in sources if not source.is_relative_to(ROOT / "build")]


def units() -> dict[str, Unit]:
    found: dict[str, Unit] = defaultdict(Unit)
    for entry in json.loads((ROOT / "build" / "compile_commands.json").read_text()):
        sources = own_sources(Path(entry["file"]).resolve())
        if not sources:
            continue
        parts = sources[0].relative_to(ROOT).parts
        unit = found["/".join(parts[: 2 if parts[0] in ("src", "tests") else 1])]
        unit.sources += sources
        words = shlex.split(entry["command"])
        for word, following in zip(words, words[1:], strict=False):
            if word == "-isystem":
                unit.flags[word, following] = None
            elif word.startswith(("-I", "-D", "-std", "-W")) and word != GCC_ONLY:
                unit.flags[word,] = None
    if "fuzz" in found:  # Only a fuzzing build compiles all of it.
        found["fuzz"].sources = sorted((ROOT / "fuzz").glob("*.cpp"))
    return found


def with_includes(sources: list[Path]) -> list[Path]:
    files, pending = set(sources), list(sources)
    while pending:
        for name in INCLUDE.findall(pending.pop().read_text()):
            for header in (ROOT / name, ROOT / "src" / name):
                if header.exists() and header not in files:
                    files.add(header)
                    pending.append(header)
    return sorted(files)


def passes(name: str, unit: Unit) -> bool:
    flags = [word for flag in unit.flags for word in flag]
    digest = hashlib.sha256(" ".join(flags).encode())
    for file in [ROOT / ".clang-tidy", *with_includes(unit.sources)]:
        digest.update(file.read_bytes())
    joined = WORK / f"{name.replace('/', '_')}.cpp"
    stamp = joined.with_suffix(".passed")
    if stamp.exists() and stamp.read_text() == digest.hexdigest():
        return True
    joined.write_text("".join(f'#include "{source}"\n' for source in sorted(unit.sources)))
    command = ["clang-tidy", "--quiet", f"--header-filter=^{re.escape(str(ROOT))}/", str(joined), "--", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    print(f"clang-tidy {name}: " + (f"failed\n{done.stdout}{done.stderr}" if done.returncode else "ok"), flush=True)
    if done.returncode == 0:
        stamp.write_text(digest.hexdigest())
    return done.returncode == 0


def main(wanted: list[str]) -> int:
    WORK.mkdir(parents=True, exist_ok=True)
    known = units()
    if unknown := set(wanted) - known.keys():
        sys.exit(f"no such unit: {' '.join(sorted(unknown))}; there are: {' '.join(known)}")
    with ThreadPoolExecutor(int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", os.cpu_count() or 1))) as pool:
        results = list(pool.map(lambda name: passes(name, known[name]), wanted or known))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
