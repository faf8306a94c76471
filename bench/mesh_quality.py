#!/usr/bin/env python3
"""Runs mesh_views.py, with the same arguments, in an environment that has its packages."""

import os
import sys
from pathlib import Path

from common import peers_bin

if __name__ == "__main__":
    python = peers_bin("numpy", "opencv-python-headless", "trimesh", "embreex", "rtree", "pillow") / "python"
    os.execv(python, [str(python), str(Path(__file__).with_name("mesh_views.py")), *sys.argv[1:]])
