"""What the benchmarks share: the peers' environment, timed runs and Markdown."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def cairn_program() -> Path:
    """$CAIRN, or else the built program."""
    program = Path(os.environ.get("CAIRN", ROOT / "build" / "cairn")).resolve()
    if not program.is_file():
        sys.exit(f"{program} is missing. Run scripts/build first.")
    return program


def peers_bin(*requirements: str) -> Path:
    """The bin folder of the peers' virtual environment.

    $CAIRN_PEERS names one that is used as it is. Otherwise build/peers is created and given `requirements`.
    """
    if "CAIRN_PEERS" in os.environ:
        return Path(os.environ["CAIRN_PEERS"]).absolute() / "bin"
    folder = ROOT / "build" / "peers"
    if not (folder / "bin" / "pip").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    if requirements:
        subprocess.run([folder / "bin" / "pip", "install", "--quiet", *requirements], check=True)
    return folder / "bin"


@dataclass(frozen=True)
class Measurement:
    wall_s: float
    peak_mb: float
    stdout: str
    processor_s: float = 0


def measure(command: Sequence[object], env: Mapping[str, str] | None = None) -> Measurement:
    """Runs a whole process, with `env` added to the environment. Exits with its messages if it fails.

    The peak is never below this script's own, which the child inherits: keep large data out of the script.
    """
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=out, stderr=err, env={**os.environ, **(env or {})})
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode:
            sys.exit(f"{' '.join(words)} ended with code {process.returncode}:\n{out.read()}{err.read()}")
        bytes_per_unit = 1 if sys.platform == "darwin" else 1024
        return Measurement(wall_s, usage.ru_maxrss * bytes_per_unit / 1e6, out.read(), usage.ru_utime + usage.ru_stime)


def fastest(command: Sequence[object], runs: int, env: Mapping[str, str] | None = None) -> Measurement:
    return min((measure(command, env) for _ in range(runs)), key=lambda run: run.wall_s)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines: list[Sequence[object]] = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> str:
    """The processor, the cores that this process may use, and the system."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    return f"{model}, {cores()} cores, {platform.system()}"
