#include "io/models/colmap/cameras.h"

#include <algorithm>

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
  int focal_lengths;
  int coefficients;
  int zeros = 0;  ///< Further coefficients, which we do not have.
};

/// In the order in which they are chosen for writing.
constexpr std::array kColmapLenses{
    ColmapLens{"PINHOLE", CameraModel::kPinhole, 2, 0},
    ColmapLens{"RADIAL", CameraModel::kRadial, 1, 2},
    ColmapLens{"OPENCV", CameraModel::kRadialTangential, 2, 4},
    ColmapLens{"FULL_OPENCV", CameraModel::kRadialTangential, 2, 5, 3},
    ColmapLens{"OPENCV_FISHEYE", CameraModel::kKannalaBrandt, 2, 4},
    ColmapLens{"SIMPLE_PINHOLE", CameraModel::kPinhole, 1, 0},
    ColmapLens{"SIMPLE_RADIAL", CameraModel::kRadial, 1, 1},
    ColmapLens{"SIMPLE_RADIAL_FISHEYE", CameraModel::kKannalaBrandt, 1, 1},
    ColmapLens{"RADIAL_FISHEYE", CameraModel::kKannalaBrandt, 1, 2},
    ColmapLens{"SIMPLE_FISHEYE", CameraModel::kKannalaBrandt, 1, 0},
    ColmapLens{"FISHEYE", CameraModel::kKannalaBrandt, 2, 0},
};

bool colmap_lens_holds(const ColmapLens& lens, const Camera& camera) {
  const auto unused = std::span(camera.distortion).subspan(lens.coefficients);
  return (lens.model == CameraModel::kKannalaBrandt) == (camera.model == CameraModel::kKannalaBrandt) &&
         (lens.focal_lengths == 2 || camera.fx == camera.fy) &&
         std::ranges::all_of(unused, [](double k) { return k == 0; });
}

const ColmapLens& colmap_lens_for(const SparseCamera& camera) {
  const auto holds = [&](const ColmapLens& lens) { return colmap_lens_holds(lens, camera.camera.intrinsics); };
  const auto* stored = std::ranges::find(kColmapLenses, camera.stored_model, &ColmapLens::name);
  return stored != kColmapLenses.end() && holds(*stored) ? *stored : *std::ranges::find_if(kColmapLenses, holds);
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
  camera.fx = file.number();
  camera.fy = lens->focal_lengths == 2 ? file.number() : camera.fx;
  if (camera.fx <= 0 || camera.fy <= 0) file.fail("the focal length is not positive");
  camera.cx = file.number() - kColmapPixelShift;
  camera.cy = file.number() - kColmapPixelShift;
  for (int i = 0; i < lens->coefficients; ++i) camera.distortion[i] = file.number();
  for (int i = 0; i < lens->zeros; ++i) {
    if (file.number() != 0) file.fail("cairn has no camera model with the coefficients k4 to k6", kRemedy);
  }
  return stored;
}

void write_colmap_camera(ColmapRecordWriter& file, const SparseCamera& camera) {
  const ColmapLens& lens = colmap_lens_for(camera);
  const Camera& intrinsics = camera.camera.intrinsics;
  file.put(camera.id);
  file.choice(kColmapModelNames, std::ranges::find(kColmapModelNames, lens.name) - kColmapModelNames.begin());
  file.put<std::uint64_t>(intrinsics.width);
  file.put<std::uint64_t>(intrinsics.height);
  file.put(intrinsics.fx);
  if (lens.focal_lengths == 2) file.put(intrinsics.fy);
  file.put(intrinsics.cx + kColmapPixelShift);
  file.put(intrinsics.cy + kColmapPixelShift);
  for (int i = 0; i < lens.coefficients + lens.zeros; ++i)
    file.put(i < lens.coefficients ? intrinsics.distortion[i] : 0.0);
  file.end_record();
}

std::uint8_t refinable_colmap_entries(const SparseCamera& camera) {
  const ColmapLens& lens = colmap_lens_for(camera);
  return kFocalEntry | (lens.focal_lengths == 2 ? kAspectEntry : 0) | (lens.coefficients >= 1 ? kK1Entry : 0) |
         (lens.coefficients >= 2 ? kK2Entry : 0);
}

}  // namespace cairn
