#!/usr/bin/env python3
"""Runs trust_runs.py, with the same arguments, in an environment that has NumPy and OpenCV."""

import os
import sys
from pathlib import Path

from common import peers_bin

if __name__ == "__main__":
    python = peers_bin("numpy", "opencv-python-headless") / "python"
    os.execv(python, [str(python), str(Path(__file__).with_name("trust_runs.py")), *sys.argv[1:]])
