#pragma once

#include <string>

#include "features/sift/sift.h"
#include "features/tracking/tracker.h"
#include "store/unit_store.h"

namespace cairn {

struct FeatureOptions {
  /// "track" follows corners, "match" describes every image, and "auto" tracks where a probe finds that it works.
  /// "direct" follows corners too, but only to start from.
  std::string mode = "auto";
  std::string kind = "sift";  ///< A FrontEnd's name.
  SiftOptions sift;           ///< The number of features and the size of the image hold for every kind.
  TrackerOptions tracker;
};

/// Of a sequence that could be tracked instead. Describing a frame costs about ten times as much.
constexpr int kMostFramesToDescribe = 1000;

/// Whether corners should be followed through a recording: RecordingSpan::tracked. `in_time_order` says that it is
/// known to be a sequence.
bool should_track(const Map& map, int recording, bool in_time_order, MapImages& images, const FeatureOptions& options);

/// Where each keyframe's description is kept.
struct KeyframeUnits {
  UnitStore& store;
  std::span<const std::string> keys;  ///< By frame.
  /// If set, it is asked to put these frames' units into the store. Those that it leaves out are made here.
  std::function<void(const std::vector<int>& frames)> delegate = nullptr;
};

/// Gives a recording's keyframes their keypoints, descriptors and depths, and the tracks that following corners and the
/// rig's other cameras yield. Frames that cannot be read get their left_out_reason. For `may_rest`, see
/// find_still_corners.
void extract_features(Map& map, int recording, bool may_rest, MapImages& images, const FeatureOptions& options,
                      const KeyframeUnits& units, Checkpoints& checkpoints);

/// The work of KeyframeUnits::delegate, on a copy of the map as it was then.
void make_keyframe_units(Map& map, std::span<const int> frames, MapImages& images, const FeatureOptions& options,
                         const KeyframeUnits& units);

/// Takes a unit back out of the map that extract_features left. Only for an untracked frame of one view.
void recover_photo_unit(const Map& map, int frame, const KeyframeUnits& units);

}  // namespace cairn
