#include "io/datasets/cameras.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "io/datasets/turned_photos.h"
#include "io/images/image_file.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

/// The focal length of an unknown lens, in units of the image's longer side: between a phone's 0.75 and a normal 1.2.
constexpr double kGuessedFocalRatio = 0.9;
/// As shares of the image's size. A principal point this far from the centre suggests a calibration for another size.
constexpr double kSuspectCentreOffset = 0.1;
constexpr double kRefusedCentreOffset = 0.2;

struct ListedHeader {
  ImageHeader header;
  std::string fault;  ///< Empty if the image is usable.
};

ListedHeader read_listed_header(const ImageSource& image) {
  try {
    const ImageHeader header = read_image_header(image.file);
    if (std::min(header.width, header.height) >= kMinPhotoSidePx) return {header, ""};
    return {{}, fmt::format("is only {} x {} pixels. Give the full image.", header.width, header.height)};
  } catch (const InputError& error) {
    return {{}, message_without_path(error, image.file)};
  }
}

RigCamera first_guess_camera(const ImageHeader& header) {
  if (header.exif.panorama) return {*header.exif.panorama, {}};
  const bool has_focal = header.exif.focal_px > 0;
  const double focal_px = has_focal ? header.exif.focal_px : kGuessedFocalRatio * std::max(header.width, header.height);
  return {{CameraModel::kRadial, header.width, header.height, focal_px, focal_px, (header.width - 1) / 2.0,
           (header.height - 1) / 2.0},
          {},
          has_focal ? CalibrationSource::kExif : CalibrationSource::kGuessed};
}

Vec2 centre_offset(const Camera& camera, const ImageHeader& image) {
  return {camera.cx / image.width - 0.5, camera.cy / image.height - 0.5};
}

/// Without a stated size, the principal point must lie in the image. Resizing also moves it from the centre by the
/// same share along both axes, where cropping does not.
bool calibration_fits(const Camera& camera, const ImageHeader& image) {
  if (camera.width > 0 && camera.height > 0) return camera.width == image.width && camera.height == image.height;
  const Vec2 offset = centre_offset(camera, image);
  const bool looks_resized = offset.cwiseAbs().minCoeff() > kRefusedCentreOffset && offset.prod() > 0;
  return offset.cwiseAbs().maxCoeff() < 0.5 && !looks_resized;
}

[[noreturn]] void refuse_calibration(const Camera& camera, const ImageHeader& image, const std::string& name) {
  const bool has_size = camera.width > 0 && camera.height > 0;
  throw InputError(
      fmt::format("The calibration does not match the image size: {} is {} x {} pixels, but the calibration {}. Give "
                  "one made at the images' size; for resized images, scale fx, fy, cx and cy with them{}.",
                  name, image.width, image.height,
                  has_size ? fmt::format("is for {} x {}", camera.width, camera.height)
                           : fmt::format("has its principal point at {:.1f}, {:.1f}", camera.cx, camera.cy),
                  has_size ? "" : ". If it is right as it is, give it as JSON with its width and height"));
}

RigCamera fitted_camera(RigCamera camera, const ImageHeader& image, const std::string& name) {
  Camera& lens = camera.intrinsics;
  if (!calibration_fits(lens, image)) refuse_calibration(lens, image, name);
  if (centre_offset(lens, image).cwiseAbs().maxCoeff() > kSuspectCentreOffset) {
    log_warning(
        "The principal point {:.1f}, {:.1f} is far from the centre of {} x {} images. Check that the calibration "
        "was made at this size.",
        lens.cx, lens.cy, image.width, image.height);
  }
  lens.width = image.width;
  lens.height = image.height;
  return camera;
}

/// Moves unusable images to `skipped`, and returns the headers of the rest.
std::vector<ImageHeader> keep_readable_photos(Recording& recording) {
  std::vector<FrameSource> frames = std::exchange(recording.frames, {});
  const auto listed =
      parallel_map(frames.size(), [&](std::size_t i) { return read_listed_header(frames[i].images[0]); });
  std::vector<ImageHeader> headers;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    if (listed[i].fault.empty()) {
      headers.push_back(listed[i].header);
      recording.frames.push_back(std::move(frames[i]));
    } else {
      recording.skipped.push_back({frames[i].images[0].name, listed[i].fault});
    }
  }
  return headers;
}

/// The size that a camera without one was made for: the commonest with the principal point near its centre, or else
/// the commonest of all.
ImageHeader likeliest_image_size(const Camera& camera, const std::vector<ImageHeader>& headers) {
  std::map<std::pair<int, int>, int> count_of_size;
  for (const ImageHeader& header : headers) ++count_of_size[{header.width, header.height}];
  return *std::ranges::max_element(headers, {}, [&](const ImageHeader& header) {
    const double offset = centre_offset(camera, header).cwiseAbs().maxCoeff();
    return std::tuple(offset < kSuspectCentreOffset, count_of_size.at({header.width, header.height}), -offset);
  });
}

std::vector<RigCamera> sized_photo_cameras(const Calibration& calibration, const std::vector<ImageHeader>& headers) {
  std::vector<RigCamera> cameras = calibration.cameras;
  for (RigCamera& camera : cameras) {
    camera.cam_from_rig = {};
    Camera& lens = camera.intrinsics;
    if (lens.width > 0 && lens.height > 0) continue;
    const ImageHeader image = likeliest_image_size(lens, headers);
    if (calibration_fits(lens, image)) std::tie(lens.width, lens.height) = std::pair(image.width, image.height);
  }
  return cameras;
}

/// The camera that an earlier run found for this image, or else the first of its size; -1 if there is none.
int calibrated_camera_of(const std::string& name, const ImageHeader& header, const Calibration& calibration,
                         const std::vector<RigCamera>& cameras) {
  const auto fits = [&](const RigCamera& camera) {
    return camera.intrinsics.width == header.width && camera.intrinsics.height == header.height;
  };
  const auto named = calibration.camera_of_image.find(name);
  if (named != calibration.camera_of_image.end() && fits(cameras[named->second])) return named->second;
  const auto found = std::ranges::find_if(cameras, fits);
  return found == cameras.end() ? -1 : static_cast<int>(found - cameras.begin());
}

/// Refuses a calibration that fits no photo, and names the photos that it leaves to self-calibration.
void check_photo_coverage(const Calibration& calibration, const Recording& recording, const ImageHeader& first) {
  const auto is_estimated = [&](const FrameSource& frame) {
    return recording.cameras[frame.images[0].camera].source != CalibrationSource::kGiven;
  };
  const auto count = std::ranges::count_if(recording.frames, is_estimated);
  if (count == 0) return;
  const std::string& name = std::ranges::find_if(recording.frames, is_estimated)->images[0].name;
  if (count == count_of(recording.frames)) refuse_calibration(calibration.cameras[0].intrinsics, first, name);
  log_warning(
      "Images of another size than the calibration's, whose cameras are estimated instead: {}, the first {}. Add "
      "cameras of their sizes to a JSON calibration to hold them fixed.",
      count, name);
}

std::pair<ImageHeader, std::string> first_readable_image(const Recording& recording, std::size_t camera) {
  if (!recording.cameras.empty()) {
    const Camera& size = recording.cameras[camera].intrinsics;
    return {{size.width, size.height, {}}, recording.frames.front().images[0].file.filename()};
  }
  std::string first_fault;
  for (const FrameSource& frame : recording.frames) {
    if (camera >= frame.images.size()) continue;
    const ListedHeader listed = read_listed_header(frame.images[camera]);
    if (listed.fault.empty()) return {listed.header, frame.images[camera].name};
    if (first_fault.empty()) first_fault = frame.images[camera].name + ": " + listed.fault;
  }
  throw InputError(fmt::format("Camera {} has no usable image. {}", camera, first_fault));
}

}  // namespace

void assign_photo_cameras(Calibration calibration, Recording& recording) {
  std::vector<ImageHeader> headers = keep_readable_photos(recording);
  if (headers.empty()) return;
  calibration.choose_size(headers[0].width, headers[0].height);
  const std::vector<int> applied = reconcile_turned_photos(headers);
  const std::vector<RigCamera> calibrated = sized_photo_cameras(calibration, headers);
  std::map<std::tuple<int, int, int, std::string>, int> camera_of_kind;
  for (std::size_t i = 0; i < headers.size(); ++i) {
    const ImageHeader& header = headers[i];
    ImageSource& image = recording.frames[i].images[0];
    const int given = calibrated_camera_of(image.name, header, calibration, calibrated);
    const auto [entry, is_new] = camera_of_kind.try_emplace(
        {given, header.width, header.height, given >= 0 ? "" : header.exif.lens}, count_of(recording.cameras));
    if (is_new) {
      recording.cameras.push_back(given >= 0 ? fitted_camera(calibrated[given], header, image.name)
                                             : first_guess_camera(header));
    }
    image.camera = entry->second;
    image.exif_orientation = header.exif.orientation;
    image.applied_orientation = applied[i];
    recording.frames[i].gps = header.exif.gps;
  }
  if (!calibrated.empty()) check_photo_coverage(calibration, recording, headers.front());
}

void assign_rig_cameras(Calibration calibration, Recording& recording) {
  std::vector<RigCamera> cameras;
  for (std::size_t camera = 0; camera < recording.rig_size(); ++camera) {
    const auto [header, name] = first_readable_image(recording, camera);
    calibration.choose_size(header.width, header.height);
    cameras.push_back(camera < calibration.cameras.size() ? fitted_camera(calibration.cameras[camera], header, name)
                                                          : first_guess_camera(header));
  }
  recording.cameras = std::move(cameras);
}

}  // namespace cairn
