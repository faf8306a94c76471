#pragma once

#include <span>
#include <string>

#include "features/matching/nearest_descriptors.h"
#include "features/sift/sift.h"

namespace cairn {

struct TrackingImage;

/// A detector, its descriptor and the way to compare those. All of a map's keypoints have one.
struct FrontEnd {
  const char* name;
  /// Spread over the image, the largest first. None is masked.
  Features (*detect)(const GreyImage& image, const SiftOptions& options, const GreyImage& mask);
  /// One for each keypoint of TrackingImage::keypoint_at.
  std::vector<Descriptor> (*describe_corners)(const TrackingImage& image, const std::vector<Keypoint>& keypoints);
  /// 0 for equal descriptors, and about 0.7 for unrelated ones.
  float (*distance)(const Descriptor& a, const Descriptor& b);
  /// Similarities are the dot products that vectors of SIFT's length would have at those distances.
  NearestDescriptors (*nearest)(std::span<const Descriptor> queries, std::span<const Descriptor> targets);
  /// A vector of SIFT's length that keeps those distances roughly, for retrieval; null if a descriptor is one.
  Descriptor (*as_vector)(const Descriptor& descriptor);
};

const FrontEnd& front_end(FeatureKind kind);
inline const FrontEnd& front_end(const Map& map) { return front_end(map.feature_kind); }

/// In the order of FeatureKind.
std::vector<std::string> feature_kind_names();
FeatureKind feature_kind_named(const std::string& name);

/// Those of a view's descriptors that the detector found. In a tracked view they come after the corners'.
std::span<const Descriptor> detected_descriptors(const Map& map, int view);

}  // namespace cairn
