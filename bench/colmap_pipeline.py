"""One step from images to model with pycolmap, for colmap_speed.py. It runs in the peers' environment."""

import argparse
from pathlib import Path
from typing import Any

import pycolmap


def extract_and_match(arguments: argparse.Namespace, database: Path) -> None:
    fx, fy, cx, cy = arguments.pinhole
    reader = pycolmap.ImageReaderOptions(camera_model="PINHOLE", camera_params=f"{fx},{fy},{cx + 0.5},{cy + 0.5}")
    pycolmap.extract_features(
        database,
        arguments.images,
        image_names=sorted(path.name for path in arguments.images.iterdir())[: arguments.sequential or None],
        camera_mode=pycolmap.CameraMode.SINGLE,
        reader_options=reader if fx else pycolmap.ImageReaderOptions(),
        extraction_options=pycolmap.FeatureExtractionOptions(num_threads=arguments.threads),
    )
    match = pycolmap.match_sequential if arguments.sequential else pycolmap.match_exhaustive
    match(database, matching_options=pycolmap.FeatureMatchingOptions(num_threads=arguments.threads))


def map_incrementally(arguments: argparse.Namespace, database: Path, folder: Path) -> Any:
    options = pycolmap.IncrementalPipelineOptions(num_threads=arguments.threads)
    refine = not arguments.pinhole[0]
    options.ba_refine_focal_length = options.ba_refine_extra_params = refine
    options.mapper.abs_pose_refine_focal_length = options.mapper.abs_pose_refine_extra_params = refine
    if arguments.sequential or refine:  # Its start-up limits refuse forward motion.
        options.mapper.init_max_forward_motion = 1.0
        options.mapper.init_min_tri_angle = 4.0
    return pycolmap.incremental_mapping(database, arguments.images, folder, options)


def map_globally(arguments: argparse.Namespace, database: Path, folder: Path) -> Any:
    options = pycolmap.GlobalPipelineOptions(num_threads=arguments.threads)
    adjustment = options.mapper.bundle_adjustment
    adjustment.refine_focal_length = adjustment.refine_extra_params = not arguments.pinhole[0]
    return pycolmap.global_mapping(database, arguments.images, folder, options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["match", "incremental", "global"])
    parser.add_argument("images", type=Path)
    parser.add_argument("work", type=Path, help="holds the database; a mapper's largest model ends up in STEP/")
    parser.add_argument(
        "--pinhole", type=float, nargs=4, default=[0] * 4, help="fx fy cx cy, with pixel centres from 0"
    )
    parser.add_argument("--sequential", type=int, default=0, help="take this many first images, in order")
    parser.add_argument("--threads", type=int, required=True)
    arguments = parser.parse_args()
    database = arguments.work / "database.db"
    if arguments.step == "match":
        extract_and_match(arguments, database)
        return
    mapper = map_globally if arguments.step == "global" else map_incrementally
    (arguments.work / f"{arguments.step}-all").mkdir()
    models = mapper(arguments, database, arguments.work / f"{arguments.step}-all")
    if models:
        (arguments.work / arguments.step).mkdir()
        max(models.values(), key=lambda model: model.num_reg_images()).write(arguments.work / arguments.step)


if __name__ == "__main__":
    main()
