#pragma once

#include "mapping/options.h"
#include "optim/bundle/bundle.h"
#include "scene/map.h"

namespace cairn {

/// A problem with the map's cameras held fixed and its noise model, and nothing else yet.
BundleProblem empty_bundle(const Map& map, const MapperOptions& options);

/// What a bundle takes of all that its frames see.
struct BundleSelection {
  int max_fixed_views = 1 << 30;                  ///< Thins out, for each point, the observations from fixed poses.
  std::size_t max_tracks = std::size_t{1} << 30;  ///< For trials, which are not stored.
  bool with_velocities = false;                   ///< Where a readout time may be freed.
};

/// The bundle adjustment of some frames and the points that they see. Other frames that see those points are in it as
/// fixed poses. Cameras have the map's indices.
class MapBundle {
 public:
  MapBundle(const Map& map, std::span<const int> frames, const MapperOptions& options,
            const BundleSelection& selection = {});

  BundleProblem problem;

  /// The frame's index in problem.poses; it is added, as a fixed pose, if it is not there. The given frames come first.
  int pose_of(int frame);
  /// The frames that it was made for.
  std::span<const int> frames() const { return std::span(frame_of_pose_).first(free_poses_); }
  const Map& map() const { return map_; }
  const std::vector<int>& tracks() const { return tracks_; }

  /// Holds what the fixed poses leave free: the first pose and, without stereo or depth, the scale.
  void fix_gauge();

  /// Writes poses, points and cameras back.
  void store(Map& map) const;

 private:
  void add_track(const Track& track, const BundleSelection& selection);

  const Map& map_;
  int free_poses_;
  std::vector<int> pose_of_frame_;
  std::vector<int> frame_of_pose_;
  std::vector<int> tracks_;
  std::vector<std::pair<int, int>>
      carried_;  ///< Tracks that only one frame sees, and that frame. They just move with it.
};

}  // namespace cairn
