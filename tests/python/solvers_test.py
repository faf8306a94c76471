import dataclasses
import json

import cairn
import numpy as np
from support import STORED, TRUTH, InScratchFolder, command


def circle(count=24):
    """Poses that face along it, so that every angle occurs."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    poses = np.tile(np.eye(4), (count, 1, 1))
    poses[:, :2, :2] = np.array([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]]).transpose(
        2, 0, 1
    )
    poses[:, :3, 3] = np.c_[5 * np.sin(angles), -5 * np.cos(angles), np.sin(2 * angles)]
    return poses


class Evaluating(InScratchFolder):
    def test_files_score_as_by_the_command(self):
        figures = json.loads(command("eval", TRUTH, STORED, "--align", "sim3", "--json"))
        for estimate in (STORED, cairn.load(STORED), cairn.load(STORED).models[0]):
            score = cairn.evaluate(TRUTH, estimate, align="sim3")
            self.assertEqual(dataclasses.asdict(score.ate.translation), figures["ate"]["translation"])

    def test_every_kind_of_array_pairs_with_a_file_and_with_its_like(self):
        truth, halved = circle(), circle()
        halved[:, :3, 3] /= 2
        for reference, estimate, has_rotations in (
            (truth, halved, True),
            (truth[:, :3, 3], halved, False),
            (cairn.Trajectory(np.arange(24) * 10**8, truth), cairn.Trajectory(np.arange(24) * 10**8, halved), True),
        ):
            score = cairn.evaluate(reference, estimate, align="sim3")
            self.assertAlmostEqual(score.scale, 2)
            self.assertLess(score.ate.translation.max, 1e-6)
            self.assertEqual(score.ate.rotation_deg is not None, has_rotations)
        rows = np.loadtxt(STORED / "trajectory.txt")
        self.assertLess(cairn.evaluate(STORED / "trajectory.txt", rows, align="none").ate.rotation_deg.max, 1e-4)
        np.testing.assert_allclose(cairn.read_trajectory(STORED / "trajectory.txt").positions, rows[:, 1:4])

    def test_what_is_no_pose_is_named(self):
        with self.assertRaisesRegex(cairn.InputError, r"estimate\[0\] is no pose"):
            cairn.evaluate(circle(), 2 * circle())
        with self.assertRaisesRegex(cairn.InputError, r"shape \(24, 5\)"):
            cairn.evaluate(circle(), np.zeros((24, 5)))


class Adjusting(InScratchFolder):
    def test_a_disturbed_model_comes_back_and_the_given_one_stays(self):
        model = cairn.load(STORED).models[0]
        points = model.points + np.random.default_rng(1).normal(0, 0.1, model.points.shape)
        disturbed = cairn.Model(model.cameras, model.image_cameras, model.poses, points.copy(), model.tracks)
        adjustment = cairn.bundle_adjust(disturbed, fix_intrinsics=True)
        self.assertGreater(adjustment.initial_rmse_px, 10 * adjustment.final_rmse_px)
        self.assertLess(np.median(np.abs(adjustment.model.points - model.points)), 0.02)
        np.testing.assert_array_equal(disturbed.points, points)

    def test_a_file_is_adjusted_as_by_the_command(self):
        cairn.export(STORED, self.scratch / "problem.txt", format="bal")
        self.assertTrue(cairn.bundle_adjust(self.scratch / "problem.txt", self.scratch / "ours.txt").converged)
        command("ba", self.scratch / "problem.txt", "-o", self.scratch / "theirs.txt")
        self.assertEqual((self.scratch / "ours.txt").read_text(), (self.scratch / "theirs.txt").read_text())


class SolvingGraphs(InScratchFolder):
    def test_arrays_are_solved_without_their_false_loop(self):
        truth = circle()
        edges = np.array([(i, (i + step) % 24) for step in (1, 2) for i in range(24)] + [(3, 15)])
        measurements = np.linalg.inv(truth[edges[:, 0]]) @ truth[edges[:, 1]]
        measurements[-1] = np.eye(4)
        start, information = np.tile(truth[0], (24, 1, 1)), np.tile(100 * np.eye(6), (len(edges), 1, 1))
        solution = cairn.optimise_pose_graph(
            start, edges=edges, measurements=measurements, information=information, robust=True
        )
        self.assertEqual(solution.dropped_edges, [48])
        np.testing.assert_allclose(solution.poses, truth, atol=1e-5)
        with self.assertRaisesRegex(cairn.InputError, r"edges\[0\] has no information matrix"):
            cairn.optimise_pose_graph(start, edges=edges, measurements=measurements, information=-information)

    def test_a_file_is_solved_and_written(self):
        (self.scratch / "graph.g2o").write_text("EDGE_SE2 0 1 1 0 0 1 0 0 1 0 1\nEDGE_SE2 0 1 3 0 0 1 0 0 1 0 1\n")
        solution = cairn.optimise_pose_graph(self.scratch / "graph.g2o", self.scratch / "solved.g2o")
        self.assertAlmostEqual(solution.final_chi2, 2)
        self.assertAlmostEqual(float((self.scratch / "solved.g2o").read_text().splitlines()[1].split()[2]), 2)
