#include "features/binary/binary_features.h"

#include <algorithm>
#include <map>
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>

#include "base/statistics.h"
#include "features/sift/descriptor.h"
#include "image/mask.h"
#include "image/opencv_image.h"

#if CV_VERSION_MAJOR >= 5
#include <opencv2/xfeatures2d.hpp>
#endif

namespace cairn {
namespace {

#if CV_VERSION_MAJOR >= 5
using cv::xfeatures2d::AKAZE;
#else
using cv::AKAZE;
#endif

/// How OpenCV sizes a detector's keypoints.
struct BinaryScale {
  float size_per_blur;   ///< Its size over Keypoint::size_px.
  float sigma_per_blur;  ///< ORB's corners lie on whole pixels of their level, and AKAZE's are interpolated.
};
constexpr BinaryScale kOrbScale{31.0F / 2, 0.55F};
constexpr BinaryScale kAkazeScale{3, 0.35F};
constexpr int kSmallestBinarySidePx = 64;

Descriptor descriptor_in_row(const cv::Mat& rows, int row) {
  Descriptor descriptor{};
  std::copy_n(rows.ptr<std::uint8_t>(row), rows.cols, descriptor.begin());
  return descriptor;
}

/// Keeps each cell's strongest, then each cell's second strongest, and so on.
void spread_over_cells(std::vector<cv::KeyPoint>& keypoints, const cv::Size& size, int wanted) {
  constexpr float kPerCell = 20;
  const float cell_px = std::sqrt(static_cast<float>(size.area()) * kPerCell / static_cast<float>(wanted));
  std::ranges::sort(keypoints, {},
                    [](const cv::KeyPoint& at) { return std::tuple(-at.response, at.pt.y, at.pt.x, at.size); });
  std::map<std::pair<int, int>, int> filled;
  std::vector<std::pair<int, int>> ranks;
  ranks.reserve(keypoints.size());
  for (const cv::KeyPoint& at : keypoints)
    ranks.emplace_back(filled[{at.pt.x / cell_px, at.pt.y / cell_px}]++, ranks.size());
  std::ranges::sort(ranks);
  std::vector<cv::KeyPoint> kept(std::min(wanted, count_of(ranks)));
  for (std::size_t i = 0; i < kept.size(); ++i) kept[i] = keypoints[ranks[i].second];
  keypoints = std::move(kept);
}

Features detect_binary(cv::Feature2D& detector, const BinaryScale& scale, const GreyImage& image,
                       const SiftOptions& options, const GreyImage& mask) {
  cv::Mat pixels = opencv_view(image);
  float pixel_size = 1;
  for (; static_cast<double>(pixels.total()) > 1e6 * options.max_megapixels; pixel_size *= 2)
    cv::pyrDown(cv::Mat(pixels), pixels);
  if (std::min(pixels.cols, pixels.rows) < kSmallestBinarySidePx) return {};
  const auto keypoint_of = [&](const cv::KeyPoint& found) {
    const float blur_px = pixel_size * found.size / scale.size_per_blur;
    return Keypoint{pixel_size * Vec2f(found.pt.x, found.pt.y), scale.sigma_per_blur * blur_px, blur_px};
  };
  std::vector<cv::KeyPoint> found;
  detector.detect(pixels, found);
  std::erase_if(found, [&](const cv::KeyPoint& at) {
    return !is_unmasked(mask, keypoint_of(at).pixel, 2 * keypoint_of(at).size_px);
  });
  spread_over_cells(found, pixels.size(), options.max_features);
  cv::Mat rows;
  detector.compute(pixels, found, rows);
  std::vector<std::pair<float, int>> order;
  order.reserve(found.size());
  for (const cv::KeyPoint& at : found) order.emplace_back(-at.size, order.size());
  std::ranges::sort(order);
  Features features;
  for (const auto& [smallness, index] : order) {
    features.keypoints.push_back(keypoint_of(found[index]));
    features.descriptors.push_back(descriptor_in_row(rows, index));
  }
  return features;
}

/// OpenCV drops keypoints near the border, so the image is mirrored beyond it. `like` gives their size and level.
std::vector<Descriptor> describe_binary(cv::Feature2D& detector, cv::KeyPoint like, const TrackingImage& image,
                                        const std::vector<Keypoint>& keypoints) {
  constexpr int kBorderPx = 48;
  constexpr float kDirectionSizePx = 3;
  if (keypoints.empty()) return {};
  const FloatImage& level = image.pyramid[0];
  GreyImage grey(level.width, level.height);
  std::ranges::transform(level.pixels, grey.pixels.begin(),
                         [](float value) { return cv::saturate_cast<std::uint8_t>(value); });
  cv::Mat padded;
  cv::copyMakeBorder(opencv_view(grey), padded, kBorderPx, kBorderPx, kBorderPx, kBorderPx, cv::BORDER_REFLECT_101);
  const FloatImage smooth = blurred(level, kDirectionSizePx / 2);
  std::vector<cv::KeyPoint> places;
  for (const Keypoint& keypoint : keypoints) {
    const Vec2f pixel = keypoint.pixel / image.pixel_size;
    like.pt = {std::clamp<float>(pixel.x(), 0, level.width - 1) + kBorderPx,
               std::clamp<float>(pixel.y(), 0, level.height - 1) + kBorderPx};
    like.angle =
        static_cast<float>(std::fmod(to_degrees(brightness_direction(smooth, pixel, kDirectionSizePx)) + 360, 360));
    places.push_back(like);
  }
  cv::Mat rows;
  detector.compute(padded, places, rows);
  CV_Assert(rows.rows == count_of(keypoints));
  std::vector<Descriptor> descriptors(keypoints.size());
  for (int i = 0; i < rows.rows; ++i) descriptors[i] = descriptor_in_row(rows, i);
  return descriptors;
}

}  // namespace

Features detect_orb(const GreyImage& image, const SiftOptions& options, const GreyImage& mask) {
  constexpr int kCandidatesPerFeature = 5;
  constexpr int kMinContrast = 7;  // ORB-SLAM's lower threshold.
  const cv::Ptr<cv::ORB> orb = cv::ORB::create(kCandidatesPerFeature * options.max_features);
  orb->setFastThreshold(kMinContrast);
  return detect_binary(*orb, kOrbScale, image, options, mask);
}

std::vector<Descriptor> describe_corners_by_orb(const TrackingImage& image, const std::vector<Keypoint>& keypoints) {
  return describe_binary(*cv::ORB::create(), {0, 0, 2 * kOrbScale.size_per_blur}, image, keypoints);
}

Features detect_akaze(const GreyImage& image, const SiftOptions& options, const GreyImage& mask) {
  constexpr double kMinResponse = 1e-4;  // A tenth of OpenCV's own, which leaves dim surfaces without any.
  const cv::Ptr<AKAZE> akaze = AKAZE::create();
  akaze->setThreshold(kMinResponse);
  return detect_binary(*akaze, kAkazeScale, image, options, mask);
}

std::vector<Descriptor> describe_corners_by_akaze(const TrackingImage& image, const std::vector<Keypoint>& keypoints) {
  constexpr float kFirstBlurPx = 1.6F;
  const cv::Ptr<AKAZE> akaze = AKAZE::create();
  akaze->setNOctaves(1);
  akaze->setNOctaveLayers(1);
  return describe_binary(*akaze, {0, 0, kFirstBlurPx * kAkazeScale.size_per_blur, 0, 0, 0, 0}, image, keypoints);
}

}  // namespace cairn
