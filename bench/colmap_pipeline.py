"""Images to model with pycolmap, for colmap_speed.py. It runs in the peers' environment."""

import argparse
from pathlib import Path

import pycolmap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("work", type=Path, help="an empty folder; the largest model ends up in its model/")
    parser.add_argument("--pinhole", type=float, nargs=4, required=True, help="fx fy cx cy, first pixel's centre at 0")
    parser.add_argument("--sequential", type=int, default=0, help="take this many first images, in order")
    parser.add_argument("--threads", type=int, required=True)
    arguments = parser.parse_args()
    database = arguments.work / "database.db"
    names = sorted(path.name for path in arguments.images.iterdir())[: arguments.sequential or None]

    fx, fy, cx, cy = arguments.pinhole
    reader = pycolmap.ImageReaderOptions(camera_model="PINHOLE", camera_params=f"{fx},{fy},{cx + 0.5},{cy + 0.5}")
    pycolmap.extract_features(
        database,
        arguments.images,
        image_names=names,
        camera_mode=pycolmap.CameraMode.SINGLE,
        reader_options=reader,
        extraction_options=pycolmap.FeatureExtractionOptions(num_threads=arguments.threads),
    )
    match = pycolmap.match_sequential if arguments.sequential else pycolmap.match_exhaustive
    match(database, matching_options=pycolmap.FeatureMatchingOptions(num_threads=arguments.threads))

    options = pycolmap.IncrementalPipelineOptions(num_threads=arguments.threads)
    options.ba_refine_focal_length = options.ba_refine_extra_params = False
    options.mapper.abs_pose_refine_focal_length = options.mapper.abs_pose_refine_extra_params = False
    if arguments.sequential:  # Its start-up limits refuse forward motion.
        options.mapper.init_max_forward_motion = 1.0
        options.mapper.init_min_tri_angle = 4.0
    models = pycolmap.incremental_mapping(database, arguments.images, arguments.work / "models", options)
    (arguments.work / "model").mkdir()
    max(models.values(), key=lambda model: model.num_reg_images()).write(arguments.work / "model")


if __name__ == "__main__":
    main()
