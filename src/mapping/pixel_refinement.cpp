#include "mapping/pixel_refinement.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "features/tracking/patch.h"
#include "image/mask.h"
#include "mapping/points.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// A track with the patch that its other observations are aligned to.
struct ReferencedTrack {
  int track = 0;
  Observation reference;
  float step_px = 1;
  float detected_sigma_px = 1;
  std::optional<Patch> patch;
};

/// A corner that was followed without a break is aligned already.
bool needs_alignment(const Map& map, const Track& track) {
  if (!track.triangulated() || only_frame_seeing(map, track) != kNone) return false;
  return track.joined || !map.is_tracked(map.views[track.observations[0].view].frame);
}

/// The inlier whose view is most like the others: nearest to their mean in direction and in the logarithm of distance.
Observation central_observation(const Map& map, const Track& track) {
  std::vector<std::pair<Observation, Eigen::Vector4d>> places;
  Eigen::Vector4d mean = Eigen::Vector4d::Zero();
  for (const Observation& seen : track.observations) {
    if (!seen.inlier) continue;
    const Vec3 offset = map.cam_from_world(seen.view).centre() - track.position;
    Eigen::Vector4d place;
    place << offset.normalized(), std::log(offset.norm() / map.intrinsics(seen.view).focal());
    places.emplace_back(seen, place);
    mean += place;
  }
  mean /= static_cast<double>(places.size());
  // Depths and followed frames belong to a camera that leads, so that is preferred.
  const auto remoteness = [&](const auto& place) {
    return (place.second - mean).norm() + (map.leads(place.first.view) ? 0 : 1);
  };
  return std::ranges::min(places, {}, remoteness).first;
}

/// How a step in the reference image shows in another view, for a surface that faces the reference.
std::optional<Mat2f> predicted_warp(const Map& map, int reference, int view, const Vec3& position) {
  const auto pixel_by_position = [&](int of) -> std::optional<Mat23> {
    const Rigid3 cam_from_world = map.cam_from_world(of);
    Mat23 by_point;
    if (!map.intrinsics(of).project(cam_from_world * position, &by_point)) return {};
    return by_point * cam_from_world.rotation.matrix();
  };
  const std::optional<Mat23> from = pixel_by_position(reference);
  const std::optional<Mat23> to = pixel_by_position(view);
  if (!from || !to) return {};
  return Mat2(*to * from->transpose() * Mat2(*from * from->transpose()).inverse()).cast<float>();
}

/// One batch of tracks: their patches are cut in one pass over the images and aligned in a second.
class PixelRefiner {
 public:
  PixelRefiner(Map& map, MapImages& images, const MapperOptions& options)
      : map_(map), images_(images), gate_sigmas_(outlier_gate_sigmas(map, options)), neighbours_(map.views.size()) {
    parallel_for(map.frames.size(), [&](int frame) { list_neighbours(frame); });
  }

  void refine(std::span<ReferencedTrack> tracks, PixelRefinementSummary& summary) {
    std::vector<std::vector<Job>> cuts(map_.views.size());
    std::vector<std::vector<Job>> alignments(map_.views.size());
    for (ReferencedTrack& item : tracks) {
      const Track& track = map_.tracks[item.track];
      for (const Observation& seen : track.observations) {
        if (map_.frame_of(seen.view).piece != track.piece) continue;
        (seen.view == item.reference.view ? cuts : alignments)[seen.view].push_back({&item, seen.keypoint});
      }
      for (const int view : neighbours_[item.reference.view]) {
        if (track.has_parallax && track.observations.size() < kMaxJoinedLength && !has_view(track, view))
          alignments[view].push_back({&item, kNone});
      }
    }
    visit_jobs(cuts, [&](const Pyramid& pyramid, int /*view*/, Job& job) {
      const PatchPlacement placement{pixel_in_image(map_, job.item->reference.view, job.item->reference.keypoint),
                                     Mat2f::Identity() * job.item->step_px};
      job.item->patch = Patch::cut(pyramid, placement);
    });
    visit_jobs(alignments, [&](const Pyramid& pyramid, int view, Job& job) { job.fit = align(pyramid, view, job); });
    for (int view = 0; view < count_of(alignments); ++view) {
      for (const Job& job : alignments[view]) apply(view, job, summary);
    }
  }

 private:
  struct Job {
    ReferencedTrack* item;
    int keypoint;  ///< kNone if the track has none in the view yet.
    std::optional<PatchFit> fit{};
  };

  /// Where descriptors matched the images, a point's patch is also looked for in the views that overlap its reference
  /// most.
  void list_neighbours(int frame) {
    constexpr int kNeighbours = 8;
    if (!map_.frames[frame].posed() || map_.is_tracked(frame)) return;
    const std::vector<Covisible> covisible = covisible_frames(map_, frame);
    std::vector<int>& views = neighbours_[map_.frames[frame].views[0]];
    for (int i = 0; i < std::min(kNeighbours, count_of(covisible)); ++i) {
      const std::vector<int>& others = map_.frames[covisible[i].frame].views;
      views.insert(views.end(), others.begin(), others.end());
    }
  }

  template <typename Work>
  void visit_jobs(std::vector<std::vector<Job>>& jobs_of_view, const Work& work) {
    constexpr int kMinTopSidePx = 48;
    constexpr std::size_t kBytesPerPixel = 8;  // A rig's grey images, and one pyramid of floats.
    std::vector<int> frames;
    std::size_t bytes = 0;
    for (int view = 0; view < count_of(map_.views); ++view) {
      if (jobs_of_view[view].empty()) continue;
      if (frames.empty() || frames.back() != map_.views[view].frame) frames.push_back(map_.views[view].frame);
      bytes = std::max(bytes, kBytesPerPixel * map_.intrinsics(view).pixel_count());
    }
    images_.for_each(frames, {.masks = true}, bytes, [&](int i, FramePixels& pixels) {
      for (std::size_t camera = 0; camera < pixels.grey.size(); ++camera) {
        const int view = map_.frames[frames[i]].views[camera];
        if (jobs_of_view[view].empty()) continue;
        const Pyramid pyramid = build_pyramid(pixels.grey[camera], kMinTopSidePx);
        for (Job& job : jobs_of_view[view]) {
          work(pyramid, view, job);
          if (job.fit && !is_unmasked(pixels.masks[camera], job.fit->placement.centre)) job.fit.reset();
        }
      }
    });
  }

  /// The view's keypoint; or, if it has none and sees the point much as the reference does, one at the point's
  /// projection.
  std::optional<Keypoint> starting_keypoint(int view, const Job& job, const Mat2f& warp) const {
    constexpr double kMaxViewAngleRad = to_radians(50);
    constexpr float kMaxScaleChange = 2.5F;
    if (job.keypoint != kNone)
      return Keypoint{pixel_in_image(map_, view, job.keypoint), map_.views[view].keypoints[job.keypoint].sigma_px};
    if (map_.cameras[map_.views[view].camera].has_rolling_shutter() && !map_.views[view].velocities.empty()) return {};
    const Vec3& position = map_.tracks[job.item->track].position;
    const Rigid3 cam_from_world = map_.cam_from_world(view);
    const std::optional<Vec2> pixel = map_.intrinsics(view).project(cam_from_world * position);
    const float scale = PatchPlacement{.axes = warp}.step_px();
    const Vec3 to_reference = map_.cam_from_world(job.item->reference.view).centre() - position;
    if (!pixel || !map_.intrinsics(view).contains(*pixel, scale * job.item->step_px * Patch::kSide / 2) ||
        std::max(scale, 1 / scale) > kMaxScaleChange ||
        angle_between(to_reference, cam_from_world.centre() - position) > kMaxViewAngleRad) {
      return {};
    }
    return Keypoint{pixel->cast<float>(), job.item->detected_sigma_px};
  }

  std::optional<PatchFit> align(const Pyramid& pyramid, int view, const Job& job) const {
    constexpr float kMinCorrelation = 0.8F;
    constexpr float kMinUnmatchedCorrelation = 0.9F;
    constexpr float kSettledCorrelation = 0.97F;
    const ReferencedTrack& item = *job.item;
    const std::optional<Mat2f> warp = predicted_warp(map_, item.reference.view, view, map_.tracks[item.track].position);
    const std::optional<Keypoint> start = item.patch && warp ? starting_keypoint(view, job, *warp) : std::nullopt;
    if (!start) return {};
    std::optional<PatchFit> fit = item.patch->align(pyramid, {start->pixel, *warp * item.step_px});
    // A slanted surface is far from the predicted warp, which the first fit was drawn to.
    if (fit && fit->correlation < kSettledCorrelation) fit = item.patch->align(pyramid, fit->placement);
    const bool holds = fit && fit->correlation > (job.keypoint == kNone ? kMinUnmatchedCorrelation : kMinCorrelation) &&
                       (fit->placement.centre - start->pixel).norm() < gate_sigmas_ * start->sigma_px;
    return holds ? fit : std::nullopt;
  }

  /// A fit's sigma becomes a generous one, as Keypoint::sigma_px is, but no larger than a detected keypoint's.
  void apply(int view, const Job& job, PixelRefinementSummary& summary) {
    constexpr float kFloorPx = 0.2F;
    constexpr float kGenerosity = 4;
    if (!job.fit) {
      summary.failed += job.keypoint == kNone ? 0 : 1;
      return;
    }
    std::vector<Keypoint>& keypoints = map_.views[view].keypoints;
    if (job.keypoint == kNone) {
      keypoints.push_back({.sigma_px = job.item->detected_sigma_px});
      add_observation(map_, job.item->track, view, count_of(keypoints) - 1).inlier = true;
    }
    ++(job.keypoint == kNone ? summary.added : summary.refined);
    Keypoint& keypoint = job.keypoint == kNone ? keypoints.back() : keypoints[job.keypoint];
    keypoint.pixel = job.keypoint == kNone
                         ? job.fit->placement.centre
                         : pixel_at_frame_time(map_.cameras[map_.views[view].camera], job.fit->placement.centre,
                                               velocity_of(map_.views[view], job.keypoint));
    if (map_.is_tracked(map_.views[view].frame)) return;  // It stays as good as the corners that needed no alignment.
    keypoint.sigma_px = std::min(keypoint.sigma_px, std::hypot(kFloorPx, kGenerosity * job.fit->sigma_px));
    Keypoint& reference = map_.keypoint(job.item->reference);
    reference.sigma_px = std::min(reference.sigma_px, keypoint.sigma_px);
  }

  Map& map_;
  MapImages& images_;
  double gate_sigmas_;
  std::vector<std::vector<int>> neighbours_;  ///< By view.
};

}  // namespace

PixelRefinementSummary refine_pixels(Map& map, MapImages& images, const MapperOptions& options) {
  constexpr std::size_t kPatchesInMemory = 30'000;
  constexpr float kStepPerSize = 0.4F;
  std::vector<std::pair<Observation, int>> references;
  for (int track = 0; track < count_of(map.tracks); ++track) {
    if (needs_alignment(map, map.tracks[track]))
      references.emplace_back(central_observation(map, map.tracks[track]), track);
  }
  std::ranges::stable_sort(references, {}, [](const auto& reference) { return reference.first.view; });
  PixelRefinementSummary summary;
  PixelRefiner refiner(map, images, options);
  Progress progress("refining pixels", references.size());
  for (std::size_t first = 0; first < references.size(); first += kPatchesInMemory) {
    std::vector<ReferencedTrack> batch(std::min(kPatchesInMemory, references.size() - first));
    for (std::size_t i = 0; i < batch.size(); ++i) {
      std::tie(batch[i].reference, batch[i].track) = references[first + i];
      batch[i].step_px = std::max(1.0F, kStepPerSize * map.keypoint(batch[i].reference).size_px);
      batch[i].detected_sigma_px = map.keypoint(batch[i].reference).sigma_px;
    }
    refiner.refine(batch, summary);
    progress.advance(batch.size());
  }
  return summary;
}

}  // namespace cairn
