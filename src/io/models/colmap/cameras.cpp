#include "io/models/colmap/cameras.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "geometry/cameras/lens_fit.h"

namespace cairn {
namespace {

/// By their numbers in binary files.
constexpr std::array<std::string_view, 18> kColmapModelNames{"SIMPLE_PINHOLE",
                                                             "PINHOLE",
                                                             "SIMPLE_RADIAL",
                                                             "RADIAL",
                                                             "OPENCV",
                                                             "OPENCV_FISHEYE",
                                                             "FULL_OPENCV",
                                                             "FOV",
                                                             "SIMPLE_RADIAL_FISHEYE",
                                                             "RADIAL_FISHEYE",
                                                             "THIN_PRISM_FISHEYE",
                                                             "RAD_TAN_THIN_PRISM_FISHEYE",
                                                             "SIMPLE_DIVISION",
                                                             "DIVISION",
                                                             "SIMPLE_FISHEYE",
                                                             "FISHEYE",
                                                             "EUCM",
                                                             "EQUIRECTANGULAR"};

/// Its parameters are the focal lengths, the principal point, and the first of our distortion coefficients.
struct ColmapLens {
  std::string_view name;
  CameraModel model;
  int focal_lengths;  ///< With none, the parameters are the width and the height.
  int coefficients;
};

/// In the order in which they are chosen for writing.
constexpr std::array kColmapLenses{
    ColmapLens{"PINHOLE", CameraModel::kPinhole, 2, 0},
    ColmapLens{"RADIAL", CameraModel::kRadial, 1, 2},
    ColmapLens{"OPENCV", CameraModel::kRadialTangential, 2, 4},
    ColmapLens{"FULL_OPENCV", CameraModel::kRational, 2, 8},
    ColmapLens{"OPENCV_FISHEYE", CameraModel::kKannalaBrandt, 2, 4},
    ColmapLens{"EUCM", CameraModel::kExtendedUnified, 2, 2},
    ColmapLens{"EQUIRECTANGULAR", CameraModel::kEquirectangular, 0, 0},
    ColmapLens{"SIMPLE_PINHOLE", CameraModel::kPinhole, 1, 0},
    ColmapLens{"SIMPLE_RADIAL", CameraModel::kRadial, 1, 1},
    ColmapLens{"SIMPLE_RADIAL_FISHEYE", CameraModel::kKannalaBrandt, 1, 1},
    ColmapLens{"RADIAL_FISHEYE", CameraModel::kKannalaBrandt, 1, 2},
    ColmapLens{"SIMPLE_FISHEYE", CameraModel::kKannalaBrandt, 1, 0},
    ColmapLens{"FISHEYE", CameraModel::kKannalaBrandt, 2, 0},
};

bool colmap_lens_holds(const ColmapLens& lens, const Camera& camera) {
  const auto unused = std::span(camera.distortion).subspan(lens.coefficients);
  if (lens.focal_lengths == 0) return camera == panorama_camera(camera.width, camera.height);
  return lens_model(lens.model).projection == lens_model(camera.model).projection &&
         (lens.focal_lengths == 2 || camera.fx == camera.fy) &&
         std::ranges::all_of(unused, [](double k) { return k == 0; });
}

/// Null if none holds it.
const ColmapLens* colmap_lens_for(const Camera& camera, std::string_view stored_model) {
  const auto holds = [&](const ColmapLens& lens) { return colmap_lens_holds(lens, camera); };
  const auto* found = std::ranges::find(kColmapLenses, stored_model, &ColmapLens::name);
  if (found == kColmapLenses.end() || !holds(*found)) found = std::ranges::find_if(kColmapLenses, holds);
  return found == kColmapLenses.end() ? nullptr : found;
}

/// For a fisheye whose model COLMAP lacks.
Camera nearest_colmap_fisheye(const Camera& camera) {
  if (camera.field() != LensField::kFisheye)
    throw InputError("COLMAP has no model for a panorama that is cropped. Export to nerf or splat.");
  const LensFit polynomial = lens_like(camera, CameraModel::kKannalaBrandt);
  const LensFit unified = lens_like(camera, CameraModel::kExtendedUnified);
  const LensFit& fit = unified.worst_error_px < polynomial.worst_error_px ? unified : polynomial;
  log_warning("COLMAP has no {} lens, so the nearest {} lens is written, which is at most {:.2g} px off",
              camera_model_name(camera.model), camera_model_name(fit.camera.model), fit.worst_error_px);
  return fit.camera;
}

int read_colmap_side(ColmapRecordReader& file) {
  const auto side_px = file.integer<std::uint64_t>();
  if (side_px == 0 || !std::in_range<int>(side_px))
    file.fail(fmt::format("an image cannot be {} pixels across", side_px));
  return static_cast<int>(side_px);
}

}  // namespace

SparseCamera read_colmap_camera(ColmapRecordReader& file) {
  constexpr const char* kRemedy = "Undistort the model with colmap image_undistorter";
  SparseCamera stored{file.integer<std::uint32_t>(), {}};
  stored.stored_model = kColmapModelNames[file.choice(kColmapModelNames, "the camera model")];
  const auto* lens = std::ranges::find(kColmapLenses, stored.stored_model, &ColmapLens::name);
  if (lens == kColmapLenses.end()) file.fail("cairn has no camera model like " + stored.stored_model, kRemedy);
  Camera& camera = stored.camera.intrinsics;
  camera.model = lens->model;
  camera.width = read_colmap_side(file);
  camera.height = read_colmap_side(file);
  if (lens->focal_lengths == 0) {
    camera = panorama_camera(camera.width, camera.height);
    if (file.number() != camera.width || file.number() != camera.height)
      file.fail("the panorama's parameters are not its size");
    return stored;
  }
  camera.fx = file.number();
  camera.fy = lens->focal_lengths == 2 ? file.number() : camera.fx;
  if (camera.fx <= 0 || camera.fy <= 0) file.fail("the focal length is not positive");
  camera.cx = file.number() - kColmapPixelShift;
  camera.cy = file.number() - kColmapPixelShift;
  for (int i = 0; i < lens->coefficients; ++i) camera.distortion[i] = file.number();
  const auto quotient = std::span(camera.distortion).subspan(distortion_count(CameraModel::kRadialTangential));
  if (camera.model == CameraModel::kRational && std::ranges::count(quotient, 0.0) == std::ssize(quotient))
    camera.model = CameraModel::kRadialTangential;
  return stored;
}

void write_colmap_camera(ColmapRecordWriter& file, const SparseCamera& camera) {
  Camera intrinsics = camera.camera.intrinsics;
  if (colmap_lens_for(intrinsics, {}) == nullptr) intrinsics = nearest_colmap_fisheye(intrinsics);
  const ColmapLens& lens = *colmap_lens_for(intrinsics, camera.stored_model);
  file.put(camera.id);
  file.choice(kColmapModelNames, std::ranges::find(kColmapModelNames, lens.name) - kColmapModelNames.begin());
  file.put<std::uint64_t>(intrinsics.width);
  file.put<std::uint64_t>(intrinsics.height);
  if (lens.focal_lengths == 0) {
    file.put<double>(intrinsics.width);
    file.put<double>(intrinsics.height);
  } else {
    file.put(intrinsics.fx);
    if (lens.focal_lengths == 2) file.put(intrinsics.fy);
    file.put(intrinsics.cx + kColmapPixelShift);
    file.put(intrinsics.cy + kColmapPixelShift);
    for (int i = 0; i < lens.coefficients; ++i) file.put(intrinsics.distortion[i]);
  }
  file.end_record();
}

std::uint8_t refinable_colmap_entries(const SparseCamera& camera) {
  const ColmapLens* found = colmap_lens_for(camera.camera.intrinsics, camera.stored_model);
  if (found == nullptr || found->focal_lengths == 0) return 0;
  const ColmapLens& lens = *found;
  return kFocalEntry | (lens.focal_lengths == 2 ? kAspectEntry : 0) | (lens.coefficients >= 1 ? kK1Entry : 0) |
         (lens.coefficients >= 2 ? kK2Entry : 0);
}

}  // namespace cairn
