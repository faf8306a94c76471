#include "io/images/thumbnail.h"

#include "base/statistics.h"
#include "io/images/image_file.h"
#include "scene/orientation.h"

namespace cairn {

std::string thumbnail_jpeg(const ColourImage& image, int exif_orientation) {
  constexpr int kLongestPx = 200;
  constexpr int kSamples = 4;  // A side.
  constexpr int kQuality = 55;
  const float shrink = std::max(1.0F, static_cast<float>(std::max(image.width, image.height)) / kLongestPx);
  const auto side = [&](int full) { return std::max(1, static_cast<int>(static_cast<float>(full) / shrink)); };
  ColourImage small(side(image.width), side(image.height));
  std::vector<int> columns(kSamples * small.width);
  for (int i = 0; i < count_of(columns); ++i)
    columns[i] = static_cast<int>(std::int64_t{i} * image.width / count_of(columns));
  for (int y = 0; y < small.height; ++y) {
    std::array<const Rgb*, kSamples> rows;
    for (int i = 0; i < kSamples; ++i)
      rows[i] = image.row((y * kSamples + i) * image.height / (kSamples * small.height));
    for (int x = 0; x < small.width; ++x) {
      std::array<int, 3> sum{};
      for (const Rgb* row : rows) {
        for (int i = 0; i < kSamples; ++i) {
          const Rgb& colour = row[columns[x * kSamples + i]];
          sum = {sum[0] + colour[0], sum[1] + colour[1], sum[2] + colour[2]};
        }
      }
      for (int channel = 0; channel < 3; ++channel)
        small.at(x, y)[channel] = (sum[channel] + square(kSamples) / 2) / square(kSamples);
    }
  }
  return jpeg_of(as_displayed(std::move(small), exif_orientation), kQuality);
}

}  // namespace cairn
