#include "features/fixed/still_corners.h"

#include <algorithm>

#include "base/statistics.h"
#include "features/matching/view_pair.h"
#include "image/mask.h"

namespace cairn {
namespace {

constexpr float kStillCornerSigmas = 3;  ///< The outlier gate.
constexpr float kMovingSigmas = 3 * kStillCornerSigmas;
/// So many corners can outvote the scene in a weak frame. Fewer are far points that happen to keep their pixels.
constexpr int kMinStillCorners = 10;

/// From one keyframe to the next.
struct Step {
  int view = 0;  ///< The later one.
  float motion_sigmas = 0;
};

/// The steps in which at least `share` of the corners move.
std::vector<Step> moving_steps(const Map& map, const RecordingSpan& span, int slot, double share) {
  std::vector<Step> steps;
  int before = kNone;
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (!map.frames[frame].is_keyframe || slot >= count_of(map.frames[frame].views)) continue;
    const int view = map.frames[frame].views[slot];
    std::vector<float> motions;
    for (const Match& match : before == kNone ? std::vector<Match>() : pair_from_tracks(map, before, view).matches) {
      const Keypoint& from = map.views[before].keypoints[match.a];
      motions.push_back((map.views[view].keypoints[match.b].pixel - from.pixel).norm() / from.sigma_px);
    }
    if (const float motion = quantile(motions, 1 - share); motion > kMovingSigmas) steps.push_back({view, motion});
    before = view;
  }
  return steps;
}

/// By track.
std::vector<bool> still_while_moving(const Map& map, const std::vector<Step>& steps) {
  constexpr float kMinSceneMotionSigmas = 15 * kStillCornerSigmas;
  // A bonnet shakes against its camera, but gets nowhere however far the scene moves.
  constexpr float kShakeShare = 0.03F;
  constexpr float kMaxShakeSigmas = 15;
  constexpr std::size_t kMinKeyframes = 3;
  std::vector<float> motion_into(map.views.size());
  for (const Step& step : steps) motion_into[step.view] = step.motion_sigmas;
  std::vector<bool> is_still(map.tracks.size());
  for (std::size_t index = 0; index < map.tracks.size(); ++index) {
    const std::vector<Observation>& observations = map.tracks[index].observations;
    if (observations.size() < kMinKeyframes) continue;
    const Keypoint& first = map.keypoint(observations[0]);
    float scene_motion = 0;
    float own_motion = 0;
    for (const Observation& seen : std::span(observations).subspan(1)) {
      scene_motion += motion_into[seen.view];
      own_motion = std::max(own_motion, (map.keypoint(seen).pixel - first.pixel).norm() / first.sigma_px);
    }
    is_still[index] = own_motion < std::clamp(kShakeShare * scene_motion, kStillCornerSigmas, kMaxShakeSigmas) &&
                      scene_motion > kMinSceneMotionSigmas;
  }
  return is_still;
}

/// Hides the cells that hold still corners in most steps, and their neighbours, where corners mix both motions.
GreyImage mask_of_still_cells(const Map& map, const std::vector<Step>& steps, const std::vector<bool>& is_still) {
  constexpr double kCells = 1500;  // About two for each corner.
  const Camera& camera = map.intrinsics(steps[0].view);
  const double cell_px = std::sqrt(camera.pixel_count() / kCells);
  Image<int> votes(static_cast<int>(std::ceil(camera.width / cell_px)),
                   static_cast<int>(std::ceil(camera.height / cell_px)));
  for (const Step& step : steps) {
    for (const Keypoint& keypoint : map.views[step.view].keypoints) {
      const int x = std::clamp(static_cast<int>(keypoint.pixel.x() * votes.width / camera.width), 0, votes.width - 1);
      const int y =
          std::clamp(static_cast<int>(keypoint.pixel.y() * votes.height / camera.height), 0, votes.height - 1);
      votes.at(x, y) += is_still[keypoint.track] ? 1 : 0;
    }
  }
  const auto is_fixed = [&](int count) { return count > count_of(steps) / 2; };
  if (std::ranges::count_if(votes.pixels, is_fixed) < kMinStillCorners) return {};
  GreyImage mask(votes.width, votes.height);
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) {
      int most = 0;
      for (int v = std::max(0, y - 1); v <= std::min(mask.height - 1, y + 1); ++v) {
        for (int u = std::max(0, x - 1); u <= std::min(mask.width - 1, x + 1); ++u)
          most = std::max(most, votes.at(u, v));
      }
      mask.at(x, y) = is_fixed(most) ? 0 : 255;
    }
  }
  return resized_mask(std::move(mask), camera.width, camera.height);
}

}  // namespace

StillCorners find_still_corners(const Map& map, int recording, bool may_rest, int slot) {
  constexpr double kMostOfTheView = 0.5;
  constexpr double kAnObject = 0.1;
  constexpr int kRarely = 5;  // One step in so many.
  std::vector<Step> steps = moving_steps(map, map.recordings[recording], slot, kMostOfTheView);
  if (!may_rest) {
    std::vector<Step> of_object = moving_steps(map, map.recordings[recording], slot, kAnObject);
    if (count_of(steps) <= count_of(of_object) / kRarely) steps = std::move(of_object);
  }
  if (steps.empty()) return {};
  const std::vector<bool> is_still = still_while_moving(map, steps);
  StillCorners found{{}, mask_of_still_cells(map, steps, is_still)};
  std::vector<bool> listed(map.tracks.size());
  const auto is_on_still_track = [&](const Keypoint& keypoint) { return is_still[keypoint.track]; };
  for (const Step& step : steps) {
    const std::vector<Keypoint>& keypoints = map.views[step.view].keypoints;
    if (std::ranges::count_if(keypoints, is_on_still_track) < kMinStillCorners) continue;
    for (const Keypoint& keypoint : keypoints) {
      if (is_still[keypoint.track] && !listed[keypoint.track]) found.tracks.push_back(keypoint.track);
      listed[keypoint.track] = true;
    }
  }
  return found;
}

}  // namespace cairn
