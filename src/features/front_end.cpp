#include "features/front_end.h"

#include <algorithm>

#include "features/binary/binary_features.h"
#include "features/binary/hamming.h"
#include "features/matching/clustered_search.h"
#include "features/sift/descriptor.h"
#include "features/tracking/tracking_image.h"

namespace cairn {
namespace {

std::vector<Descriptor> describe_corners_by_sift(const TrackingImage& image, const std::vector<Keypoint>& keypoints) {
  return image.describe_corners(keypoints);
}

constexpr std::array kFrontEnds{
    FrontEnd{"sift", detect_sift, describe_corners_by_sift, descriptor_distance, search_nearest_clusters, nullptr},
    FrontEnd{"orb", detect_orb, describe_corners_by_orb, Hamming<kOrbBits>::distance, Hamming<kOrbBits>::nearest,
             Hamming<kOrbBits>::as_vector},
    FrontEnd{"akaze", detect_akaze, describe_corners_by_akaze, Hamming<kAkazeBits>::distance,
             Hamming<kAkazeBits>::nearest, Hamming<kAkazeBits>::as_vector},
};

}  // namespace

const FrontEnd& front_end(FeatureKind kind) { return kFrontEnds[static_cast<int>(kind)]; }

std::vector<std::string> feature_kind_names() {
  std::vector<std::string> names(kFrontEnds.size());
  std::ranges::transform(kFrontEnds, names.begin(), &FrontEnd::name);
  return names;
}

FeatureKind feature_kind_named(const std::string& name) {
  return static_cast<FeatureKind>(std::ranges::find(kFrontEnds, name, &FrontEnd::name) - kFrontEnds.begin());
}

std::span<const Descriptor> detected_descriptors(const Map& map, int view) {
  const View& own = map.views[view];
  std::size_t corners = 0;  // They all have one size.
  while (map.is_tracked(own.frame) && corners < own.descriptors.size() &&
         own.keypoints[corners].size_px == own.keypoints[0].size_px)
    ++corners;
  return std::span(own.descriptors).subspan(corners);
}

}  // namespace cairn
