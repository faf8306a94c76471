#pragma once

#include <optional>

#include "features/retrieval/retrieval.h"
#include "mapping/options.h"

namespace cairn {

/// The posed keyframes of a map, to be looked up by appearance.
class PlaceIndex {
 public:
  PlaceIndex(const Map& map, std::uint64_t seed);

  const std::vector<int>& frames() const { return frames_; }
  /// Keyframes, the most similar first.
  std::vector<int> places_like(int index_in_frames) const { return as_frames(images_.similar_to(index_in_frames)); }
  std::vector<int> places_like(const View& view) const { return as_frames(images_.similar_to(view.descriptors)); }

 private:
  std::vector<int> as_frames(const std::vector<SimilarImage>& similar) const;

  std::vector<int> frames_;
  ImageIndex images_;
};

/// A view's pose among the points around one keyframe.
struct Recognition {
  Rigid3 cam_from_world;
  std::vector<std::pair<int, int>> keypoints_and_tracks;  ///< Those that agree with it.
};

/// A keyframe and those that share most with it.
std::vector<int> surroundings_of(const Map& map, int frame);

/// Pairs of a view's keypoints and a keyframe's measured tracks whose descriptors match.
std::vector<std::pair<int, int>> look_alike_points(const Map& map, const View& view, int place);

/// Poses a view by those `pairs`, then looks for the surrounding points in it and refines the pose. The view's own
/// tracks and pose play no part.
std::optional<Recognition> recognise(const Map& map, const View& view, int place,
                                     std::vector<std::pair<int, int>> pairs, const MapperOptions& options);

struct Localisation {
  int piece = kNone;
  Recognition recognition;
};

/// The best recognition among the places that look most like a view; nothing if it is weak, or if another place fits as
/// well.
std::optional<Localisation> localise(const Map& map, const PlaceIndex& index, const View& view,
                                     const MapperOptions& options);

}  // namespace cairn
