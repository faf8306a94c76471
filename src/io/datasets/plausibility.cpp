#include "io/datasets/plausibility.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/images/frame_reader.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

constexpr double kLongestUsualBaselineM = 5;

constexpr int kSwapPatchRadius = 4;
constexpr int kSwapPatchSide = 2 * kSwapPatchRadius + 1;
constexpr int kSwapGridSide = 12;
constexpr float kSwapMinContrast = 4;  ///< Standard deviation of a patch, in grey levels.
constexpr float kSwapMinCorrelation = 0.9F;
/// A match counts if nothing further than kSwapPeakWidthPx from it comes within this of its correlation.
constexpr float kSwapMinLead = 0.05F;
constexpr int kSwapPeakWidthPx = 3;
/// Nearer points tell the cameras apart; further ones look the same either way round.
constexpr int kSwapMinDisparityPx = 2;
constexpr double kSwapMaxDisparityShare = 0.15;  ///< Of the image's width.
constexpr int kSwapMinMatches = 15;
constexpr int kSwapMinAdvantage = 3;

using SwapPatch = Eigen::Matrix<float, kSwapPatchSide * kSwapPatchSide, 1>;

/// Of zero mean and unit length. Nothing at the border or without contrast.
std::optional<SwapPatch> normalised_patch(const GreyImage& image, const Camera& camera, const Vec2& pixel) {
  if (!camera.contains(pixel, kSwapPatchRadius)) return std::nullopt;
  const int left = static_cast<int>(std::lround(pixel.x())) - kSwapPatchRadius;
  const int top = static_cast<int>(std::lround(pixel.y())) - kSwapPatchRadius;
  SwapPatch patch;
  for (int y = 0; y < kSwapPatchSide; ++y)
    std::copy_n(&image.at(left, top + y), kSwapPatchSide, &patch[y * kSwapPatchSide]);
  patch.array() -= patch.mean();
  if (patch.norm() < kSwapMinContrast * kSwapPatchSide) return std::nullopt;
  return patch.normalized();
}

/// Whether a pixel of the first image has one clear match in front of the rig, along its epipolar curve.
bool matches_in_front(const std::vector<RigCamera>& rig, const GreyImage& first, const GreyImage& second,
                      const Vec2& pixel) {
  const std::optional<SwapPatch> patch = normalised_patch(first, rig[0].intrinsics, pixel);
  if (!patch) return false;
  const Camera& camera = rig[1].intrinsics;
  const Vec3 at_infinity = rig[1].cam_from_rig.rotation * rig[0].intrinsics.bearing(pixel);
  const Vec3 step = rig[1].cam_from_rig.translation.normalized() / camera.focal();
  std::vector<float> scores(static_cast<int>(kSwapMaxDisparityShare * camera.width) + 1, -1);
  for (int disparity = 0; disparity < count_of(scores); ++disparity) {
    const std::optional<Vec2> seen = camera.project(at_infinity + disparity * step);
    if (const auto other = seen ? normalised_patch(second, camera, *seen) : std::nullopt)
      scores[disparity] = patch->dot(*other);
  }
  const int best = std::ranges::max_element(scores) - scores.begin();
  for (int i = 0; i < count_of(scores); ++i) {
    if (std::abs(i - best) > kSwapPeakWidthPx && scores[i] > scores[best] - kSwapMinLead) return false;
  }
  return scores[best] >= kSwapMinCorrelation && best >= kSwapMinDisparityPx;
}

int count_matches_in_front(const std::vector<RigCamera>& rig, const GreyImage& first, const GreyImage& second) {
  int count = 0;
  for (int row = 1; row <= kSwapGridSide; ++row) {
    for (int column = 1; column <= kSwapGridSide; ++column) {
      const Vec2 pixel(first.width * column / (kSwapGridSide + 1), first.height * row / (kSwapGridSide + 1));
      count += matches_in_front(rig, first, second, pixel) ? 1 : 0;
    }
  }
  return count;
}

}  // namespace

std::vector<int> sample_frames(const Recording& recording, bool (*is_usable)(const FrameSource&)) {
  std::vector<int> usable;
  for (int i = 0; i < count_of(recording.frames); ++i) {
    if (is_usable(recording.frames[i])) usable.push_back(i);
  }
  if (usable.size() <= 3) return usable;
  return {usable[usable.size() / 6], usable[usable.size() / 2], usable[usable.size() * 5 / 6]};
}

void check_frame_rate(const Recording& recording) {
  constexpr double kFastestUsualRateHz = 1500;  // Phones and action cameras reach 960 in slow motion.
  const std::vector<FrameSource>& frames = recording.frames;
  std::vector<double> steps_s;
  for (std::size_t i = 1; i < frames.size(); ++i)
    steps_s.push_back(to_seconds(frames[i].time_ns - frames[i - 1].time_ns));
  if (steps_s.empty() || median(steps_s) * kFastestUsualRateHz >= 1) return;
  log_warning("The frames' times put them at {:.0f} a second. Check that they are times, and their unit.",
              1 / median(steps_s));
}

void check_stereo_rig(const Recording& recording) {
  const std::vector<RigCamera>& rig = recording.cameras;
  if (const double baseline_m = rig[1].cam_from_rig.translation.norm(); baseline_m > kLongestUsualBaselineM) {
    log_warning("The cameras are {:.4g} m apart. If the calibration is in other units, convert it to metres.",
                baseline_m);
  }
  const bool can_swap =
      rig[0].intrinsics.width == rig[1].intrinsics.width && rig[0].intrinsics.height == rig[1].intrinsics.height;
  const std::vector<int> frames =
      sample_frames(recording, [](const FrameSource& frame) { return frame.images.size() > 1; });
  int as_given = 0;
  int swapped = 0;
  int inverted = 0;
  std::vector<RigCamera> inverted_rig = rig;
  inverted_rig[1].cam_from_rig = rig[1].cam_from_rig.inverse();
  for (const FramePixels& sample : FrameReader(recording).read(frames, {})) {
    if (!sample.error.empty()) continue;
    as_given += count_matches_in_front(rig, sample.grey[0], sample.grey[1]);
    if (can_swap) swapped += count_matches_in_front(rig, sample.grey[1], sample.grey[0]);
    inverted += count_matches_in_front(inverted_rig, sample.grey[0], sample.grey[1]);
  }
  log_detail("stereo patches matched: {} as given, {} with the cameras swapped, {} with the inverse transform",
             as_given, swapped, inverted);
  const auto beats_given = [&](int matches) {
    return matches >= kSwapMinMatches && matches > kSwapMinAdvantage * as_given;
  };
  if (beats_given(swapped)) {
    throw InputError(fmt::format(
        "The left and right cameras are swapped: {} patches match that way round, and {} as given. Swap the two image "
        "folders, or invert the transform between the cameras in the calibration.",
        swapped, as_given));
  }
  if (beats_given(inverted)) {
    throw InputError(
        fmt::format("The transform between the two cameras is inverted: {} patches match with its inverse, and {} as "
                    "given. Give the one that takes points from the first camera's frame to the second's.",
                    inverted, as_given));
  }
}

void check_duplicate_photos(const Recording& recording) {
  std::map<std::uintmax_t, std::vector<const ImageSource*>> images_of_size;
  for (const FrameSource& frame : recording.frames) {
    std::error_code error;
    images_of_size[std::filesystem::file_size(frame.images[0].file, error)].push_back(frame.images.data());
  }
  int copies = 0;
  std::string example;
  for (const auto& [size, images] : images_of_size) {
    if (images.size() < 2) continue;
    std::map<std::string, const ImageSource*> image_of_hash;
    for (const ImageSource* image : images) {
      const auto [original, is_new] = image_of_hash.emplace(hash_file(image->file), image);
      if (!is_new && copies++ == 0) example = fmt::format("{} and {}", original->second->name, image->name);
    }
  }
  if (copies > 0)
    log_warning("Images that are duplicates of others, and add nothing: {}, such as {}.", copies, example);
}

}  // namespace cairn
