"""What the package's tests share. $CAIRN names the program, if it is not on the PATH."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
STORED = SOURCE / "data/run-v1"
IMAGES, LENS, TRUTH = (STORED / "input" / name for name in ("images", "K.txt", "groundtruth.txt"))


def command(*words):
    program = os.environ.get("CAIRN", "cairn")
    return subprocess.run([program, *map(str, words)], check=True, capture_output=True, text=True).stdout


class InScratchFolder(unittest.TestCase):
    def setUp(self):
        self.scratch = Path(tempfile.mkdtemp(prefix="cairn-test-"))
        self.addCleanup(shutil.rmtree, self.scratch)

    def simulated(self, *flags):
        command("simulate", "-o", self.scratch / "input", "--width", 320, "--height", 240, *flags)
        return self.scratch / "input"
