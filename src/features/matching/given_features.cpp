#include "features/matching/given_features.h"

#include <filesystem>
#include <map>

#include "base/error.h"
#include "base/lists.h"
#include "base/log.h"
#include "base/statistics.h"

namespace cairn {
namespace {

bool ends_with_path(std::string_view path, std::string_view end) {
  return path.ends_with(end) && (path.size() == end.size() || path[path.size() - end.size() - 1] == '/');
}

/// By image; kNone for one that the map lacks.
std::vector<int> views_of_given(const GivenMatches& given, const Map& map, const std::string& origin) {
  const auto file_of = [](const std::string& name) { return std::filesystem::path(name).filename().string(); };
  std::map<std::string, std::vector<int>> views_of_file;
  for (int view = 0; view < count_of(map.views); ++view) views_of_file[file_of(map.views[view].name)].push_back(view);
  std::vector<int> views;
  std::vector<bool> is_taken(map.views.size());
  for (const GivenMatches::Image& image : given.images) {
    std::vector<int> fitting = views_of_file[file_of(image.name)];
    const auto name_of = [&](int view) -> const std::string& { return map.views[view].name; };
    const bool has_equal = std::ranges::count(fitting, image.name, name_of) > 0;
    std::erase_if(fitting, [&](int view) {
      return has_equal ? name_of(view) != image.name
                       : !ends_with_path(name_of(view), image.name) && !ends_with_path(image.name, name_of(view));
    });
    if (fitting.size() > 1 || (!fitting.empty() && is_taken[fitting[0]])) {
      throw InputError(origin, fmt::format("the name {} fits several images", image.name),
                       "Name each by its path from the input's folder");
    }
    views.push_back(fitting.empty() ? kNone : fitting[0]);
    if (!fitting.empty()) is_taken[fitting[0]] = true;
  }
  return views;
}

std::vector<Keypoint> given_keypoints(const GivenMatches::Image& image, const Camera& lens, const std::string& origin) {
  constexpr float kUsualWorkingSidePx = 1600;  // Learned matchers are right to a pixel of an image shrunk to this.
  constexpr double kOverhangPx = 2;
  const float sigma_px = std::max(1.0F, static_cast<float>(std::max(lens.width, lens.height)) / kUsualWorkingSidePx);
  std::vector<Keypoint> keypoints;
  for (const auto& [x, y] : image.pixels) {
    if (!lens.contains({x, y}, -kOverhangPx)) {
      throw InputError(origin,
                       fmt::format("a keypoint of {} is at ({}, {}), outside its {} x {} pixels", image.name, x, y,
                                   lens.width, lens.height),
                       "Give x and then y, in the image's full size and as it is stored");
    }
    keypoints.push_back({{x, y}, sigma_px, 2 * sigma_px});
  }
  return keypoints;
}

std::vector<ViewPair> given_pairs(const GivenMatches& given, std::span<const int> views, const std::string& origin) {
  std::map<std::pair<int, int>, std::vector<std::pair<int, int>>> matches_of;
  for (const GivenMatches::Pair& pair : given.pairs) {
    if (std::max(pair.a, pair.b) >= views.size() || pair.a == pair.b)
      throw InputError(origin, fmt::format("a pair joins images {} and {}", pair.a, pair.b), "Join two of those given");
    const auto [a, b] = std::pair(views[pair.a], views[pair.b]);
    for (const auto& [in_a, in_b] : pair.keypoints) {
      if (in_a >= given.images[pair.a].pixels.size() || in_b >= given.images[pair.b].pixels.size()) {
        throw InputError(origin,
                         fmt::format("a match of {} and {} joins keypoints {} and {}, which they do not have",
                                     given.images[pair.a].name, given.images[pair.b].name, in_a, in_b),
                         "Count them from 0, and leave out what has no match");
      }
      if (a != kNone && b != kNone)
        matches_of[std::minmax(a, b)].emplace_back(a < b ? in_a : in_b, a < b ? in_b : in_a);
    }
  }
  std::vector<ViewPair> pairs;
  for (auto& [ends, matches] : matches_of) {
    sort_unique(matches);
    ViewPair& pair = pairs.emplace_back();
    std::tie(pair.a, pair.b) = ends;
    for (const auto& [a, b] : matches) pair.matches.push_back({a, b});
  }
  return pairs;
}

}  // namespace

GivenFeatures features_for_map(const GivenMatches& given, const Map& map, const std::string& origin) {
  const std::vector<int> views = views_of_given(given, map, origin);
  const auto strangers = static_cast<std::size_t>(std::ranges::count(views, kNone));
  if (strangers == views.size()) {
    throw InputError(origin, "names none of the input's images",
                     fmt::format("Name them as the input does, such as {}", map.views[0].name));
  }
  GivenFeatures features{std::vector<std::vector<Keypoint>>(map.views.size()), given_pairs(given, views, origin)};
  for (std::size_t image = 0; image < views.size(); ++image) {
    if (views[image] != kNone)
      features.keypoints[views[image]] = given_keypoints(given.images[image], map.intrinsics(views[image]), origin);
  }
  if (features.pairs.empty()) throw InputError(origin, "has no matches between the input's images", "Match them first");
  if (strangers > 0) log_warning("{} images with given keypoints are not in the input", strangers);
  if (const auto bare = std::ranges::count_if(features.keypoints, &std::vector<Keypoint>::empty); bare > 0)
    log_warning("{} of the input's images have no given keypoints", bare);
  return features;
}

}  // namespace cairn
