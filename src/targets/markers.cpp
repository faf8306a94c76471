#include "targets/markers.h"

#include <map>

#include "base/lists.h"
#include "base/statistics.h"
#include "image/opencv_image.h"
#include "mapping/marks.h"
#include "scene/map_queries.h"
#include "targets/dictionaries.h"

namespace cairn {
namespace {

/// The mean side, if four corners make a square.
std::optional<double> side_of_square(const Map& map, const std::array<std::vector<Mark>, 4>& marks) {
  constexpr double kMaxShapeError = 0.05;
  constexpr std::size_t kMinViews = 3;  // Texture passes for a marker now and then, but not from three places.
  std::array<Vec3, 4> corners;
  for (int i = 0; i < 4; ++i) {
    const std::optional<LocatedPoint> point = locate_marks(map, marks[i]);
    if (!point || point->marks.size() < kMinViews) return std::nullopt;
    corners[i] = point->position;
  }
  Vec6 sides;
  for (int i = 0; i < 4; ++i) sides[i] = (corners[i] - corners[(i + 1) % 4]).norm();
  for (int i = 0; i < 2; ++i) sides[4 + i] = (corners[i] - corners[i + 2]).norm() / std::numbers::sqrt2;
  return sides.maxCoeff() - sides.minCoeff() < 2 * kMaxShapeError * sides.mean() ? std::optional(sides.mean())
                                                                                 : std::nullopt;
}

std::vector<double> marker_sides(const Map& map, std::span<const int> frames, std::span<const FoundMarkers> found) {
  std::map<int, std::array<std::vector<Mark>, 4>> marks_of_id;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    for (std::size_t marker = 0; marker < found[i].ids.size(); ++marker) {
      for (int corner = 0; corner < 4; ++corner) {
        const cv::Point2f& pixel = found[i].corners[marker][corner];
        marks_of_id[found[i].ids[marker]][corner].push_back({map.frames[frames[i]].views[0], {pixel.x, pixel.y}});
      }
    }
  }
  std::vector<double> sides;
  for (const auto& [id, marks] : marks_of_id) {
    if (const std::optional<double> side = side_of_square(map, marks)) sides.push_back(*side);
  }
  return sides;
}

}  // namespace

std::vector<std::string> marker_families() {
  std::vector<std::string> names(kMarkerFamilies.size());
  std::ranges::transform(kMarkerFamilies, names.begin(), &MarkerFamily::name);
  return names;
}

MarkerSizes measure_markers(const Map& map, MapImages& images, const std::string& family) {
  constexpr std::size_t kMostImages = 200;
  constexpr std::size_t kBytesPerPixel = 12;
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  std::vector<int> frames;
  for (const std::size_t i : spread_indices(keyframes.size(), kMostImages)) frames.push_back(keyframes[i]);
  std::vector<std::vector<FoundMarkers>> found(kMarkerFamilies.size(), std::vector<FoundMarkers>(frames.size()));
  images.for_each(frames, {.other_cameras = false}, kBytesPerPixel * map.intrinsics(0).pixel_count(),
                  [&](int i, FramePixels& pixels) {
                    for (std::size_t kind = 0; pixels.error.empty() && kind < kMarkerFamilies.size(); ++kind) {
                      if (family.empty() || family == kMarkerFamilies[kind].name)
                        found[kind][i] = find_markers(opencv_view(pixels.grey[0]), kMarkerFamilies[kind]);
                    }
                  });
  MarkerSizes best;
  for (std::size_t kind = 0; kind < kMarkerFamilies.size(); ++kind) {
    std::vector<double> sides = marker_sides(map, frames, found[kind]);
    if (sides.size() > best.sides.size()) best = {kMarkerFamilies[kind].name, std::move(sides)};
  }
  return best;
}

}  // namespace cairn
