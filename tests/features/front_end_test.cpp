#include "features/front_end.h"

#include <gmock/gmock.h>

#include <opencv2/features2d.hpp>

#include "base/statistics.h"
#include "features/matching/matching.h"
#include "features/tracking/corners.h"
#include "features/tracking/tracking_image.h"
#include "image/opencv_image.h"
#include "simulate/simulation.h"

namespace cairn {
namespace {

Simulation two_orbit_photos(double speed = 1) {
  SimulationOptions options;
  options.motion.kind = SimulatedMotion::kOrbit;
  options.motion.speed = speed;
  options.frames = 2;
  return Simulation(options);
}

bool show_one_point(const Simulation& scene, const Vec2f& in_first, const Vec2f& in_second) {
  const auto hit = scene.hit(0, 0, in_first.cast<double>());
  const auto pixel = hit ? scene.observe(1, 0, hit->point) : std::nullopt;
  return pixel && (pixel->cast<float>() - in_second).norm() < 3;
}

/// The right matches, and all.
std::pair<int, int> judge_matches(const Simulation& scene, const std::array<Features, 2>& features, FeatureKind kind) {
  const std::vector<Match> matches = match_descriptors(features[0].descriptors, features[1].descriptors, {}, kind);
  const auto is_right = [&](const Match& match) {
    return show_one_point(scene, features[0].keypoints[match.a].pixel, features[1].keypoints[match.b].pixel);
  };
  return {std::ranges::count_if(matches, is_right), count_of(matches)};
}

TEST(FrontEnd, EveryKindMatchesItsFeaturesAndItsCorners) {
  const Simulation scene = two_orbit_photos(0.5);
  for (const std::string& name : feature_kind_names()) {
    const FrontEnd& kind = front_end(feature_kind_named(name));
    std::array<Features, 2> detected;
    std::array<Features, 2> corners;
    for (int frame = 0; frame < 2; ++frame) {
      detected[frame] = kind.detect(scene.grey(frame), {.max_features = 1500}, {});
      const TrackingImage image(scene.grey(frame));
      for (const Vec2f& corner : detect_corners(image.pyramid[0], {}, 700, 6))
        corners[frame].keypoints.push_back(image.keypoint_at(corner));
      corners[frame].descriptors = kind.describe_corners(image, corners[frame].keypoints);
    }
    for (const auto& features : {detected, corners}) {
      const auto [right, all] = judge_matches(scene, features, feature_kind_named(name));
      EXPECT_GT(right, 150) << name;
      EXPECT_GT(right, 0.8 * all) << name;
    }
    EXPECT_TRUE(kind.detect(GreyImage(20, 9), {}, {}).keypoints.empty());
  }
}

TEST(FrontEnd, OurSiftMatchesAsManyRightlyAsOpenCvs) {
  const Simulation scene = two_orbit_photos();
  std::array<std::vector<cv::KeyPoint>, 2> keypoints;
  std::array<cv::Mat, 2> descriptors;
  std::array<Features, 2> ours;
  for (int frame = 0; frame < 2; ++frame) {
    const GreyImage image = scene.grey(frame);
    cv::SIFT::create(2000)->detectAndCompute(opencv_view(image), cv::noArray(), keypoints[frame], descriptors[frame]);
    ours[frame] = detect_sift(image, {.max_features = count_of(keypoints[frame])});
  }
  std::vector<std::vector<cv::DMatch>> nearest;
  cv::BFMatcher().knnMatch(descriptors[0], descriptors[1], nearest, 2);
  const auto is_right = [&](const std::vector<cv::DMatch>& two) {
    const cv::Point2f& a = keypoints[0][two[0].queryIdx].pt;
    const cv::Point2f& b = keypoints[1][two[0].trainIdx].pt;
    return two[0].distance < MatchOptions().max_ratio * two[1].distance &&
           show_one_point(scene, {a.x, a.y}, {b.x, b.y});
  };
  const auto reference = std::ranges::count_if(nearest, is_right);
  EXPECT_GT(reference, 200);
  EXPECT_GT(judge_matches(scene, ours, FeatureKind::kSift).first, 0.85 * reference);
}

}  // namespace
}  // namespace cairn
