import contextlib
import itertools
import sqlite3

import cairn
import numpy as np
from support import IMAGES, LENS, STORED, TRUTH, InScratchFolder, command


def stored_features():
    """The stored run's tracks as a matcher would give them, with a tenth of the matches wrong."""
    model, draw = cairn.load(STORED).models[0], np.random.default_rng(0)
    rows = {name: model.tracks.images == image for image, name in enumerate(model.names)}
    matches = {}
    for a, b in itertools.combinations(model.names, 2):
        _, in_a, in_b = np.intersect1d(model.tracks.points[rows[a]], model.tracks.points[rows[b]], return_indices=True)
        in_b[::10] = draw.permutation(in_b[::10])
        matches[a, b] = np.c_[in_a, in_b]
    return {name: model.tracks.pixels[own] for name, own in rows.items()}, matches


def write_database(path, keypoints, matches, table):
    """As COLMAP does: pixels from 0.5, with four numbers of shape."""
    ids = {name: 3 * number + 1 for number, name in enumerate(keypoints)}
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE images (image_id INTEGER PRIMARY KEY, name TEXT)")
        for name, key in (("keypoints", "image_id"), ("matches", "pair_id"), ("two_view_geometries", "pair_id")):
            database.execute(f"CREATE TABLE {name} ({key} INTEGER PRIMARY KEY, rows INTEGER, cols INTEGER, data BLOB)")
        for name, pixels in keypoints.items():
            rows = np.c_[pixels + 0.5, np.ones((len(pixels), 4))].astype(np.float32)
            database.execute("INSERT INTO images VALUES (?, ?)", (ids[name], f"images/{name}"))
            database.execute("INSERT INTO keypoints VALUES (?, ?, ?, ?)", (ids[name], *rows.shape, rows.tobytes()))
        for (a, b), rows in matches.items():
            row = (ids[a] * 2147483647 + ids[b], *rows.shape, rows.astype(np.uint32).tobytes())
            database.execute(f"INSERT INTO {table} VALUES (?, ?, ?, ?)", row)


class GivenMatches(InScratchFolder):
    def run_with(self, name, **features):
        return cairn.run(IMAGES, self.scratch / name, calibration=LENS, **features)

    def test_arrays_and_databases_give_one_model_of_the_given_points(self):
        keypoints, matches = stored_features()
        result = self.run_with("arrays", keypoints=keypoints, matches=matches)
        self.assertEqual(result.verdict, "good")
        self.assertTrue(300 < len(result.models[0].points) < 380)
        self.assertLess(cairn.evaluate(TRUTH, result, align="sim3").ate.translation.rmse, 0.01)
        for table in ("matches", "two_view_geometries"):
            write_database(self.scratch / f"{table}.db", keypoints, matches, table)
            command(
                "run", IMAGES, "--calib", LENS, "--matches", self.scratch / f"{table}.db", "-o", self.scratch / table
            )
            np.testing.assert_allclose(
                cairn.load(self.scratch / table).models[0].poses, result.models[0].poses, atol=1e-3
            )

    def test_other_matches_are_not_taken_for_the_earlier_ones(self):
        keypoints, matches = stored_features()
        self.run_with("out", keypoints=keypoints, matches=matches)
        last = list(keypoints)[-1]
        fewer = {pair: rows for pair, rows in matches.items() if last not in pair}
        self.assertEqual(
            [name for name, _ in self.run_with("out", keypoints=keypoints, matches=fewer).left_out], [last]
        )

    def test_faults_are_named(self):
        keypoints, matches = stored_features()
        (a, b), rows = next(iter(matches.items()))
        for words, features in {
            "go together": {"keypoints": keypoints},
            "no index": {"keypoints": keypoints, "matches": {(a, b): -rows}},
            "do not have": {"keypoints": keypoints, "matches": {(a, b): rows + 9999}},
            "shape": {"keypoints": keypoints, "matches": {(a, b): rows.T}},
            "outside its": {"keypoints": {**keypoints, a: 10 * keypoints[a]}, "matches": matches},
            "none of the input's images": {"keypoints": {"x.jpg": keypoints[a]}, "matches": {}},
            "no SQLite database": {"matches": LENS},
        }.items():
            with self.subTest(words), self.assertRaisesRegex(cairn.InputError, words):
                self.run_with("out", **features)
