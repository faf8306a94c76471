import json
import os
import signal
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import cairn
import numpy as np
from support import IMAGES, LENS, STORED, InScratchFolder, command


class Loading(unittest.TestCase):
    def test_the_arrays_agree_with_the_files_and_with_each_other(self):
        result = cairn.load(STORED)
        model = result.models[0]
        self.assertEqual((result.verdict, model.points.shape, model.colours.shape), ("good", (356, 3), (356, 3)))
        stated = json.loads((STORED / "cameras.json").read_text())["images"]
        self.assertEqual(model.names, [image["name"] for image in stated])
        np.testing.assert_allclose(model.trajectory.positions, [image["position"] for image in stated], atol=1e-12)
        poses = model.poses[model.tracks.images]
        in_camera = np.einsum("kji,kj->ki", poses[:, :3, :3], model.points[model.tracks.points] - poses[:, :3, 3])
        pixels = (in_camera / in_camera[:, 2:]) @ result.cameras[0].matrix.T
        self.assertLess(np.median(np.linalg.norm(pixels[:, :2] - model.tracks.pixels, axis=1)), 0.5)
        self.assertEqual((model.dense, model.covariances), (None, None))

    def test_the_version_is_the_programs(self):
        self.assertEqual(command("--version").split(), ["cairn", cairn.__version__])


class Running(InScratchFolder):
    def trajectory(self, name):
        return (self.scratch / name / "trajectory.txt").read_bytes()

    def test_two_runs_at_once_give_the_programs_files_and_their_own_messages(self):
        both_are_matching = threading.Barrier(2, timeout=60)

        def run(name):
            lines = []

            def meet(work, done, _total):
                if (work, done) == ("matching", 0):
                    both_are_matching.wait()

            settings = {"features.max_features": 3000, "mapping.refine_pixels": False}
            cairn.run(IMAGES, self.scratch / name, calibration=LENS, settings=settings, log=lines.append, progress=meet)
            return [line.split(":")[0] for line in lines]

        with ThreadPoolExecutor(2) as pool:
            for stages in pool.map(run, "ab"):
                self.assertEqual(stages.count("refine"), 1)
        flags = ["--set", "features.max_features=3000", "--set", "mapping.refine_pixels=false"]
        command("run", IMAGES, "-o", self.scratch / "c", "--calib", LENS, *flags)
        self.assertEqual({self.trajectory("a"), self.trajectory("b")}, {self.trajectory("c")})

    def test_ctrl_c_an_exception_and_an_event_each_stop_a_run_that_then_resumes(self):
        recording, event = self.simulated("--frames", 150), threading.Event()

        def fail():
            raise KeyError

        stops = {KeyboardInterrupt: lambda: os.kill(os.getpid(), signal.SIGINT), KeyError: fail}
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for error, stop in {**stops, cairn.Cancelled: event.set}.items():
            with self.assertRaises(error):
                cairn.run(recording, self.scratch / "out", progress=lambda *_, stop=stop: stop(), cancel=event)
            self.assertFalse((self.scratch / "out/summary.json").exists())
        self.assertEqual(cairn.run(recording, self.scratch / "out").verdict, "good")
        cairn.run(recording, self.scratch / "whole")
        self.assertEqual(self.trajectory("out"), self.trajectory("whole"))

    def test_errors_have_their_types(self):
        with self.assertRaisesRegex(cairn.InputError, "no-such-folder"):
            cairn.run(self.scratch / "no-such-folder", self.scratch / "out")
        with self.assertRaisesRegex(TypeError, "seed cannot be 'lucky'"):
            cairn.run(IMAGES, self.scratch / "out", seed="lucky")
        with self.assertRaises(cairn.ReconstructionError):
            cairn.run(IMAGES, self.scratch / "out", frames=range(1))
        self.assertEqual(cairn.load(self.scratch / "out").verdict, "failed")

    def test_a_dense_run_has_its_mesh(self):
        recording = self.simulated("--frames", 10, "--rig", "rgbd")
        mesh = cairn.run(recording, self.scratch / "out", dense=True).models[0].dense
        figures = json.loads((self.scratch / "out/stages/dense/stage.json").read_text())
        self.assertEqual((len(mesh.points), len(mesh.triangles)), (figures["dense_points"], figures["triangles"]))
        self.assertGreater(mesh.colours.std(), 5)

    def test_a_filter_run_has_its_covariances(self):
        recording = self.simulated("--frames", 80, "--rig", "stereo", "--imu")
        model = cairn.run(recording, self.scratch / "out", estimator="msckf").models[0]
        np.testing.assert_array_equal(model.covariances.times_ns, model.trajectory.times_ns)
        self.assertGreater(np.linalg.eigvalsh(model.covariances.matrices[-1]).min(), 0)

    def test_export_localize_and_inspect_follow_their_commands(self):
        result = cairn.run(IMAGES, self.scratch / "out", calibration=LENS)
        cairn.export(result, self.scratch / "ours.ply", format="ply", text=True)
        command("export", result.folder, "--format", "ply", "--text", "-o", self.scratch / "theirs.ply")
        self.assertEqual((self.scratch / "ours.ply").read_text(), (self.scratch / "theirs.ply").read_text())
        with self.assertRaisesRegex(cairn.InputError, "format is"):
            cairn.export(result, self.scratch / "model.stl", format="stl")
        found = cairn.localize(result, IMAGES / result.models[0].names[1])
        np.testing.assert_allclose(found[0].pose, result.models[0].poses[1], atol=0.05)
        self.assertEqual(cairn.inspect(IMAGES), json.loads(command("inspect", IMAGES, "--json")))

    def test_calibrate_says_that_there_is_no_board(self):
        with self.assertRaisesRegex(cairn.InputError, "board"):
            cairn.calibrate(IMAGES, self.scratch / "lens.json", board=(8, 6))
