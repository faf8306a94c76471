#include "io/images/thumbnail.h"

#include "io/images/image_file.h"
#include "scene/mesh.h"
#include "scene/orientation.h"

namespace cairn {

std::string thumbnail_jpeg(const ColourImage& image, int exif_orientation) {
  constexpr int kLongestPx = 200;
  constexpr int kSamples = 4;  // A side.
  constexpr int kQuality = 55;
  const float shrink = std::max(1.0F, static_cast<float>(std::max(image.width, image.height)) / kLongestPx);
  const auto side = [&](int full) { return std::max(1, static_cast<int>(static_cast<float>(full) / shrink)); };
  ColourImage small(side(image.width), side(image.height));
  for (int y = 0; y < small.height; ++y) {
    for (int x = 0; x < small.width; ++x) {
      Eigen::Vector3i sum = Eigen::Vector3i::Zero();
      for (int i = 0; i < kSamples * kSamples; ++i) {
        const Rgb& colour = image.at((x * kSamples + i % kSamples) * image.width / (kSamples * small.width),
                                     (y * kSamples + i / kSamples) * image.height / (kSamples * small.height));
        sum += Eigen::Vector3i(colour[0], colour[1], colour[2]);
      }
      small.at(x, y) = rounded_colour(sum.cast<float>() / (kSamples * kSamples));
    }
  }
  return jpeg_of(as_displayed(std::move(small), exif_orientation), kQuality);
}

}  // namespace cairn
