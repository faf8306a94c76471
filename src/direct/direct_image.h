#pragma once

#include <map>
#include <memory>

#include "dense/ideal_camera.h"
#include "image/filters.h"
#include "io/images/map_images.h"
#include "scene/map.h"

namespace cairn {

struct Shade {
  float value;
  Vec2f gradient;  ///< In grey levels a pixel.
};

/// Bilinear. Nothing at the border, or where the image is masked.
std::optional<Shade> shade_at(const FloatImage& image, const Vec2f& pixel);

/// One view, resampled to an ideal camera of about 640 x 480 pixels, and halved several times.
struct DirectImage {
  DirectImage(const IdealCamera& camera, FloatImage full_grey, FloatImage full_depth);

  std::vector<IdealCamera> cameras;  ///< By level.
  Pyramid grey;                      ///< NaN where it is masked.
  Pyramid depth;                     ///< From a sensor, and zero for none. Empty without one.
};

/// So many levels, from this one. Depths are averaged within the nearest surface; zero is none.
Pyramid depth_pyramid(FloatImage depth, std::size_t levels);

/// The views of one frame, or none if it cannot be read. Only the first has depth.
using DirectFrame = std::vector<std::shared_ptr<const DirectImage>>;

/// Reads a map's frames, a batch ahead in the direction of travel.
class DirectFrames {
 public:
  DirectFrames(const Map& map, MapImages& images) : map_(map), images_(images) {}

  /// `last` is the furthest frame that the caller may go on to, in either direction.
  DirectFrame at(int frame, int last);

 private:
  struct Lens {
    IdealCamera ideal;
    Resampler resampler;
    FloatImage blind;  ///< NaN where the lens sees nothing, and zero elsewhere.
  };

  void prepare_lens(int camera);
  DirectFrame resampled(int frame, FramePixels& pixels) const;

  const Map& map_;
  MapImages& images_;
  std::map<int, Lens> lenses_;
  std::map<int, DirectFrame> batch_;
};

inline Eigen::Isometry3f single_precision(const Rigid3& transform) {
  return (Eigen::Translation3d(transform.translation) * transform.rotation).cast<float>();
}

}  // namespace cairn
