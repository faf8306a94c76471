#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "base/image.h"
#include "geometry/cameras/camera.h"
#include "simulate/world.h"

namespace cairn {

/// Where a camera is at one instant.
struct Viewpoint {
  Rigid3 world_from_cam;
  double time_s = 0;
};

/// How light becomes pixel values.
struct SensorResponse {
  float gain = 1;
  float noise_levels = 0;  ///< Standard deviation, out of 255.
  std::uint32_t noise_seed = 0;
};

/// A cone that holds all the rays of a square of pixels.
struct RayTile {
  Eigen::Vector3f axis = Eigen::Vector3f::UnitZ();
  float radius = 0;  ///< No ray's tip is further from the axis's.
};

/// Each pixel's unit direction, as x, y and z images padded past the last tile. Zero where the lens shows nothing.
using RayImages = std::array<FloatImage, 3>;

/// Casts one camera's rays, whatever its lens, into a world. Thread-safe.
class Renderer {
 public:
  explicit Renderer(const Camera& camera);

  /// The mean of the views during an exposure: more than one gives motion blur.
  ColourImage colour(const World& world, std::span<const Viewpoint> exposure, const SensorResponse& response) const;
  /// The same through a rolling shutter: `exposure_of_row` gives each row's.
  ColourImage rolling_colour(const World& world, const std::function<std::vector<Viewpoint>(int row)>& exposure_of_row,
                             const SensorResponse& response) const;
  /// Metres along the ray of each pixel's centre; zero where it meets nothing.
  FloatImage distances(const World& world, const Viewpoint& viewpoint) const;
  Eigen::Vector3f ray(int x, int y) const { return {rays_[0].at(x, y), rays_[1].at(x, y), rays_[2].at(x, y)}; }

 private:
  RayTile tile_at(int left, int top) const;

  int width_;
  int height_;
  RayImages rays_;
  std::vector<std::vector<RayTile>> bands_;
};

}  // namespace cairn
