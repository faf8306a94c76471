"""Renders meshes from a camera, with trimesh as the reader and Embree for the rays, and scores them against a photo."""

import argparse
import json
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import trimesh
from trust_sources import Array, rotations_of


def read_mesh(path: Path) -> Any:
    """In the run's frame: a glTF node's turn is not applied."""
    return next(iter(trimesh.load(path, force="scene", process=False).geometry.values()))


def colours_at(mesh: Any, faces: Array, weights: Array) -> Array:
    """As BGR."""
    corners = mesh.faces[faces]
    if mesh.visual.kind != "texture":
        return (mesh.visual.vertex_colors[corners][:, :, 2::-1] * weights[:, :, None]).sum(1)
    material = mesh.visual.material
    atlas = np.array(getattr(material, "baseColorTexture", None) or material.image)[:, :, ::-1].astype(float)
    across, up = (mesh.visual.uv[corners] * weights[:, :, None]).sum(1).T
    place = np.clip(np.c_[(1 - up) * len(atlas), across * atlas.shape[1]] - 0.5, 0, np.array(atlas.shape[:2]) - 1.001)
    row, column = place.astype(int).T
    down, right = (place % 1).T[:, :, None]
    upper = (1 - right) * atlas[row, column] + right * atlas[row, column + 1]
    lower = (1 - right) * atlas[row + 1, column] + right * atlas[row + 1, column + 1]
    return (1 - down) * upper + down * lower


def render(mesh: Any, lens: dict[str, Any], pose: dict[str, Any], step: int) -> tuple[Array, Array]:
    """Every `step`-th pixel's colour, and whether the mesh covers it."""
    rows, columns = np.mgrid[0 : lens["height"] : step, 0 : lens["width"] : step]
    matrix = np.array([[lens["fx"], 0, lens["cx"]], [0, lens["fy"], lens["cy"]], [0, 0, 1]])
    pixels = np.c_[columns.ravel(), rows.ravel()].astype(float)[:, None]
    flat = cv2.undistortPoints(pixels, matrix, np.array([*lens["distortion"], 0, 0, 0, 0, 0][:5], float))[:, 0]
    rays = np.c_[flat, np.ones(len(flat))] @ rotations_of(np.array([pose["quaternion_xyzw"]]))[0].T
    origins = np.tile(pose["position"], (len(rays), 1))
    faces, hit, points = mesh.ray.intersects_id(origins, rays, multiple_hits=False, return_locations=True)
    weights = np.nan_to_num(trimesh.triangles.points_to_barycentric(mesh.triangles[faces], points), nan=1 / 3)
    image, covered = np.zeros((len(rays), 3)), np.zeros(len(rays), bool)
    image[hit], covered[hit] = colours_at(mesh, faces, weights), True
    return image.reshape(*rows.shape, 3), covered.reshape(rows.shape)


def psnr_db(image: Array, photo: Array) -> float:
    return float(10 * np.log10(255**2 / ((image - photo) ** 2).mean()))


def main() -> None:
    parser = argparse.ArgumentParser("mesh_quality.py", description=__doc__)
    parser.add_argument("cameras", type=Path, help="a run's cameras.json")
    parser.add_argument("photo", type=Path, help="one of its images, or one that was left out")
    parser.add_argument("--localized", type=Path, help="what cairn localize --json printed for a photo left out")
    parser.add_argument("meshes", type=Path, nargs="+")
    parser.add_argument("--step", type=int, default=2, help="between the pixels that are compared")
    parser.add_argument("--picture", type=Path, help="gets the photo and the renderings, side by side")
    given = parser.parse_args()
    cameras = json.loads(given.cameras.read_text())
    images = json.loads((given.localized or given.cameras).read_text())["images"]
    pose = next(image for image in images if Path(image["name"]).name == given.photo.name)
    photo = cv2.imread(str(given.photo), cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION)[:: given.step, :: given.step]
    lens = cameras["cameras"][pose.get("camera", 0)]
    views = [render(read_mesh(path), lens, pose, given.step) for path in given.meshes]
    common = np.all([covered for _, covered in views], axis=0)
    for path, (image, covered) in zip(given.meshes, views, strict=True):
        whole, shared = psnr_db(image, photo), psnr_db(image[common], photo[common])
        print(f"{path.name}: covers {covered.mean():.1%}; PSNR {whole:.2f} dB, {shared:.2f} dB where all cover")
    if given.picture:
        cv2.imwrite(str(given.picture), np.hstack([photo, *(image for image, _ in views)]).astype(np.uint8))


if __name__ == "__main__":
    main()
