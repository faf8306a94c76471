#include "mapping/pixel_refinement.h"

#include <algorithm>

#include "base/progress.h"
#include "base/statistics.h"
#include "features/patch.h"
#include "mapping/points.h"

namespace cairn {
namespace {

static double env(const char* n, double d) {
  const char* v = getenv(n);
  return v ? atof(v) : d;
}

/// A track with the patch that its other observations are aligned to.
struct ReferencedTrack {
  int track = 0;
  Observation reference;
  float step_px = 1;
  std::optional<Patch> patch;
  std::vector<float> fit_sigmas_px;  ///< By observation; zero where there is no fit.
};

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
  // Depths and followed frames belong to a rig's first camera, so that is preferred.
  const auto remoteness = [&](const auto& place) {
    return (place.second - mean).norm() + (map.frame_of(place.first.view).views[0] == place.first.view ? 0 : 1);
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
  PixelRefiner(Map& map, MapImages& images, std::span<ReferencedTrack> tracks, const MapperOptions& options)
      : map_(map), images_(images), tracks_(tracks), options_(options) {}

  void run() {
    std::vector<std::vector<Job>> cuts(map_.views.size());
    std::vector<std::vector<Job>> alignments(map_.views.size());
    for (ReferencedTrack& item : tracks_) {
      const Track& track = map_.tracks[item.track];
      item.fit_sigmas_px.resize(track.observations.size());
      for (int i = 0; i < count_of(track.observations); ++i) {
        const int view = track.observations[i].view;
        if (map_.frame_of(view).piece != track.piece) continue;
        (view == item.reference.view ? cuts : alignments)[view].push_back({&item, i});
      }
    }
    visit_jobs(cuts, [&](const Pyramid& pyramid, const Job& job) {
      const PatchPlacement placement{map_.keypoint(job.item->reference).pixel, Mat2f::Identity() * job.item->step_px};
      job.item->patch = Patch::cut(pyramid, placement);
    });
    visit_jobs(alignments, [&](const Pyramid& pyramid, const Job& job) { align(pyramid, job); });
  }

 private:
  struct Job {
    ReferencedTrack* item;
    int observation;
  };

  template <typename Work>
  void visit_jobs(const std::vector<std::vector<Job>>& jobs_of_view, const Work& work) {
    constexpr int kMinTopSidePx = 48;
    std::vector<int> frames;
    std::size_t bytes = 0;
    for (int view = 0; view < count_of(map_.views); ++view) {
      if (jobs_of_view[view].empty()) continue;
      if (frames.empty() || frames.back() != map_.views[view].frame) frames.push_back(map_.views[view].frame);
      bytes = std::max(bytes, std::size_t{8} * map_.intrinsics(view).width * map_.intrinsics(view).height);
    }
    images_.for_each(frames, {}, bytes, [&](int i, FramePixels& pixels) {
      for (std::size_t camera = 0; camera < pixels.grey.size(); ++camera) {
        const std::vector<Job>& jobs = jobs_of_view[map_.frames[frames[i]].views[camera]];
        if (jobs.empty()) continue;
        const Pyramid pyramid = build_pyramid(pixels.grey[camera], kMinTopSidePx);
        for (const Job& job : jobs) work(pyramid, job);
      }
    });
  }

  void align(const Pyramid& pyramid, const Job& job) {
    constexpr float kMinCorrelation = 0.8F;
    constexpr float kSettledCorrelation = 0.97F;
    const Track& track = map_.tracks[job.item->track];
    const Observation& seen = track.observations[job.observation];
    Keypoint& keypoint = map_.keypoint(seen);
    const std::optional<Mat2f> warp = predicted_warp(map_, job.item->reference.view, seen.view, track.position);
    if (!job.item->patch || !warp) return;
    std::optional<PatchFit> fit = job.item->patch->align(pyramid, {keypoint.pixel, *warp * job.item->step_px});
    // A slanted surface is far from the predicted warp, which the first fit was drawn to.
    if (fit && fit->correlation < kSettledCorrelation) fit = job.item->patch->align(pyramid, fit->placement);
    if (!fit || fit->correlation < kMinCorrelation) return;
    if ((fit->placement.centre - keypoint.pixel).norm() > options_.max_error_sigmas * keypoint.sigma_px) return;
    keypoint.pixel = fit->placement.centre;
    job.item->fit_sigmas_px[job.observation] = fit->sigma_px;
  }

  Map& map_;
  MapImages& images_;
  std::span<ReferencedTrack> tracks_;
  const MapperOptions& options_;
};

/// A fit's sigma becomes a generous one, as Keypoint::sigma_px is; it grows no larger than the keypoint's own.
void reweigh(Map& map, const ReferencedTrack& item, PixelRefinementSummary& summary) {
  static const float kFloorPx = env("FLOOR", 0.2F);
  static const float kGenerosity = env("GEN", 4);
  const auto generous = [](float sigma_px) { return std::hypot(kFloorPx, kGenerosity * sigma_px); };
  const std::vector<Observation>& observations = map.tracks[item.track].observations;
  Keypoint& reference = map.keypoint(item.reference);
  for (std::size_t i = 0; i < observations.size(); ++i) {
    if (observations[i].view == item.reference.view) continue;
    if (item.fit_sigmas_px[i] == 0) {
      summary.failed += observations[i].inlier ? 1 : 0;
      continue;
    }
    ++summary.refined;
    Keypoint& keypoint = map.keypoint(observations[i]);
    keypoint.sigma_px = std::min(keypoint.sigma_px, generous(item.fit_sigmas_px[i]));
    reference.sigma_px = std::min(reference.sigma_px, keypoint.sigma_px);
  }
}

}  // namespace

PixelRefinementSummary refine_pixels(Map& map, MapImages& images, const MapperOptions& options) {
  constexpr std::size_t kPatchesInMemory = 30'000;
  static const float kStepPerSize = env("STEP", 0.4F);
  std::vector<std::pair<Observation, int>> references;
  for (int track = 0; track < count_of(map.tracks); ++track) {
    if (map.tracks[track].triangulated()) references.emplace_back(central_observation(map, map.tracks[track]), track);
  }
  std::ranges::stable_sort(references, {}, [](const auto& reference) { return reference.first.view; });
  PixelRefinementSummary summary;
  Progress progress("refining pixels", references.size());
  for (std::size_t first = 0; first < references.size(); first += kPatchesInMemory) {
    std::vector<ReferencedTrack> batch(std::min(kPatchesInMemory, references.size() - first));
    for (std::size_t i = 0; i < batch.size(); ++i) {
      std::tie(batch[i].reference, batch[i].track) = references[first + i];
      batch[i].step_px = std::max(1.0F, kStepPerSize * map.keypoint(batch[i].reference).size_px);
    }
    PixelRefiner(map, images, batch, options).run();
    for (const ReferencedTrack& item : batch) reweigh(map, item, summary);
    progress.advance(batch.size());
  }
  return summary;
}

}  // namespace cairn
