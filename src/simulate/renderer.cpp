#include "simulate/renderer.h"

#include "base/parallel.h"
#include "base/vectorised.h"
#include "simulate/texture_sampling.h"

namespace cairn {
namespace {

using Eigen::Vector3f;
using lanes::Triples;

constexpr int kTilePx = 16;
constexpr int kSkyFace = -1;
constexpr int kEdgeSamples = 16;
constexpr float kSeamOverlapTexels = 0.02F;  // Covers single precision's rounding.

/// A face as a camera sees it. For a ray r, the inverse distance is nearness.r, and the texture coordinates are
/// (u.r, v.r) divided by that.
struct SeenFace {
  Vector3f nearness;
  Vector3f u;
  Vector3f v;
  std::array<Vector3f, 4> sides;  ///< Unit normals of the planes through the camera and each edge, pointing inwards.
  const Texture* texture = nullptr;
};

struct SeenWorld {
  std::vector<SeenFace> faces;
  Vector3f up;
};

using FacesInTile = std::vector<const SeenFace*>;

/// What a tile's rays may hit.
struct TileContents {
  FacesInTile faces;
  std::vector<const std::vector<Texels>*> levels;  ///< Of each face's texture.
  Vector3f up;
  bool is_filled = false;  ///< By its only face.
};

using BandContents = std::vector<TileContents>;

SeenFace seen_face(const Face& face, const Rigid3& face_from_cam) {
  const Mat3 rotation = face_from_cam.rotation.toRotationMatrix();
  const Vec3& eye = face_from_cam.translation;
  const double texel_m = face.texture->texel_m();
  const Vec3 nearness = -rotation.row(2).transpose() / eye.z();
  const Vec3 u = (rotation.row(0).transpose() + eye.x() * nearness) / texel_m;
  const Vec3 v = (rotation.row(1).transpose() + eye.y() * nearness) / texel_m;
  const Vec2 far_corner = (face.size_m / texel_m).array() + kSeamOverlapTexels;
  const auto unit = [](const Vec3& normal) -> Vector3f { return normal.normalized().cast<float>(); };
  return {nearness.cast<float>(),
          u.cast<float>(),
          v.cast<float>(),
          {unit(u + kSeamOverlapTexels * nearness), unit(v + kSeamOverlapTexels * nearness),
           unit(far_corner.x() * nearness - u), unit(far_corner.y() * nearness - v)},
          face.texture.get()};
}

SeenWorld seen_world(const World& world, const Viewpoint& viewpoint) {
  constexpr double kEdgeOnM = 1e-6;
  SeenWorld seen{{}, (viewpoint.world_from_cam.rotation.conjugate() * Vec3::UnitZ()).cast<float>()};
  for (const Body& body : world.bodies) {
    const Rigid3 world_from_body = body.world_from_body ? body.world_from_body(viewpoint.time_s) : Rigid3{};
    const Rigid3 body_from_cam = world_from_body.inverse() * viewpoint.world_from_cam;
    for (const Face& face : body.faces) {
      const Rigid3 face_from_cam = face.body_from_face.inverse() * body_from_cam;
      if (face_from_cam.translation.z() > kEdgeOnM) seen.faces.push_back(seen_face(face, face_from_cam));
    }
  }
  return seen;
}

/// Whether the tile's axis is this far inside each of the face's edges.
bool axis_inside_by(const SeenFace& face, const RayTile& tile, float margin) {
  return std::ranges::all_of(face.sides, [&](const Vector3f& side) { return side.dot(tile.axis) >= margin; });
}

/// The faces that reach into the tile's cone, without those behind one that fills it.
FacesInTile faces_in_tile(const SeenWorld& world, const RayTile& tile) {
  FacesInTile faces;
  const SeenFace* backdrop = nullptr;
  for (const SeenFace& face : world.faces) {
    if (!axis_inside_by(face, tile, -tile.radius) || face.nearness.dot(tile.axis) < -tile.radius * face.nearness.norm())
      continue;
    faces.push_back(&face);
    const bool nearest = backdrop == nullptr || (face.nearness - backdrop->nearness).dot(tile.axis) > 0;
    if (nearest && axis_inside_by(face, tile, tile.radius)) backdrop = &face;
  }
  if (backdrop == nullptr) return faces;
  std::erase_if(faces, [&](const SeenFace* face) {
    const Vector3f lead = backdrop->nearness - face->nearness;
    return lead.dot(tile.axis) > tile.radius * lead.norm();
  });
  return faces;
}

TileContents tile_contents(const SeenWorld& world, const RayTile& tile) {
  TileContents contents{faces_in_tile(world, tile), {}, world.up};
  for (const SeenFace* face : contents.faces) contents.levels.push_back(&face->texture->levels());
  contents.is_filled = contents.faces.size() == 1 && axis_inside_by(*contents.faces[0], tile, tile.radius);
  return contents;
}

Float8 dot_rays(const Vector3f& vector, const Triples& rays) {
  return vector.x() * rays.x + vector.y() * rays.y + vector.z() * rays.z;
}

Triples load_rays(const RayImages& rays, int x, int y) {
  return {load8(&rays[0].at(x, y)), load8(&rays[1].at(x, y)), load8(&rays[2].at(x, y))};
}

/// The rays of a run of pixels, and how they change from one pixel to the next.
struct RayPacket {
  Triples centre;
  Triples by_x;
  Triples by_y;

  Triples shifted(Float8 x_px, float y_px) const { return centre + by_x * x_px + by_y * all8(y_px); }
};

struct PacketHits {
  Int8 face = Int8{} + kSkyFace;
  Float8 nearness{};
};

PacketHits cast_packet(const FacesInTile& faces, const Triples& rays) {
  PacketHits hits;
  for (int i = 0; i < count_of(faces); ++i) {
    const auto& sides = faces[i]->sides;
    const Float8 inside = min8(min8(dot_rays(sides[0], rays), dot_rays(sides[1], rays)),
                               min8(dot_rays(sides[2], rays), dot_rays(sides[3], rays)));
    const Float8 nearness = inside >= 0 ? dot_rays(faces[i]->nearness, rays) : Float8{};
    hits.face = nearness > hits.nearness ? Int8{} + i : hits.face;
    hits.nearness = max8(nearness, hits.nearness);
  }
  return hits;
}

Triples shade_packet(const TileContents& contents, int index, const RayPacket& rays, Int8 wanted) {
  if (index == kSkyFace) {
    const Float8 height = clamp8(dot_rays(contents.up, rays.centre), 0, 1);
    return {214 - 150 * height, 228 - 95 * height, 240 - 25 * height};
  }
  constexpr float kLeastNearness = 1e-4F;
  const SeenFace& face = *contents.faces[index];
  const Float8 distance = 1 / max8(dot_rays(face.nearness, rays.centre), all8(kLeastNearness));
  const lanes::Spots spot{dot_rays(face.u, rays.centre) * distance, dot_rays(face.v, rays.centre) * distance};
  const auto slope = [&](const Triples& change) {
    const Float8 nearing = dot_rays(face.nearness, change);
    return lanes::Spots{(dot_rays(face.u, change) - spot.u * nearing) * distance,
                        (dot_rays(face.v, change) - spot.v * nearing) * distance};
  };
  return lanes::filtered_colours(*contents.levels[index], spot, slope(rays.by_x), slope(rays.by_y), wanted);
}

/// Finds each face's share of each pixel from samples that all lie in different rows and columns of it.
Triples shade_edge_packet(const TileContents& contents, const RayPacket& rays) {
  constexpr int kColumnStep = 7;
  std::array<PacketHits, kEdgeSamples> samples;
  const auto offset_px = [](int slot) { return (slot % kEdgeSamples + 0.5F) / kEdgeSamples - 0.5F; };
  for (int i = 0; i < kEdgeSamples; ++i) {
    samples[i] = cast_packet(contents.faces, rays.shifted(all8(offset_px(i * kColumnStep + 3)), offset_px(i)));
  }
  Triples colour;
  for (int face = kSkyFace; face < count_of(contents.faces); ++face) {
    Int8 count{};
    for (const PacketHits& sample : samples) count -= sample.face == face;
    if (!lanes::any(count > 0)) continue;
    colour = colour + shade_packet(contents, face, rays, count > 0) * (floats_of(count) / kEdgeSamples);
  }
  return colour;
}

/// The face, or the sky, that lies all along the packet's upper and lower borders, if one does.
std::optional<int> only_face(const TileContents& contents, const RayPacket& rays) {
  if (contents.is_filled) return 0;
  const Float8 corner_to_corner = floats_of(lanes::indices()) / (lanes::kCount - 1) - 0.5F;
  const Int8 above = cast_packet(contents.faces, rays.shifted(corner_to_corner, -0.5F)).face;
  const Int8 below = cast_packet(contents.faces, rays.shifted(corner_to_corner, 0.5F)).face;
  return lanes::any((above != above[0]) | (below != above[0])) ? std::nullopt : std::optional<int>(above[0]);
}

Triples packet_colour(const TileContents& contents, const RayImages& images, int x, int y) {
  const Triples centre = load_rays(images, x, y);
  const RayPacket rays{centre, load_rays(images, x + 1, y) - centre, load_rays(images, x, y + 1) - centre};
  const std::optional<int> face = only_face(contents, rays);
  const Triples colour = face ? shade_packet(contents, *face, rays, Int8{} - 1) : shade_edge_packet(contents, rays);
  return colour * (centre.x * centre.x + centre.y * centre.y + centre.z * centre.z);  // Black outside the lens.
}

/// Nearly normal, with unit variance: the sum of the four bytes of a hash of each pixel's index.
Float8 packet_noise(std::uint32_t seed, int first_pixel) {
  constexpr float kSumMean = 510;
  constexpr float kSumSigma = 147.8F;
  lanes::Bits bits = reinterpret_cast<lanes::Bits>(lanes::indices() + first_pixel) * 0x9e3779b1 ^ seed;
  bits = (bits ^ bits >> 16) * 0x85ebca6b;
  bits = (bits ^ bits >> 13) * 0xc2b2ae35;
  bits ^= bits >> 16;
  const lanes::Bits sum = (bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24);
  return (floats_of(reinterpret_cast<Int8>(sum)) - kSumMean) * (1 / kSumSigma);
}

/// A band is a row of tiles. Its pixels are taken row by row, which memory serves fastest.
CAIRN_KERNEL void render_colour_band(const std::vector<BandContents>& exposure, const RayImages& rays, int top,
                                     int rows, const SensorResponse& response, ColourImage& image) {
  for (int y = top; y < std::min(top + rows, image.height); ++y) {
    for (int x = 0; x < image.width; x += lanes::kCount) {
      Triples light;
      for (const BandContents& band : exposure) light = light + packet_colour(band[x / kTilePx], rays, x, y);
      const Float8 offset = response.noise_levels * packet_noise(response.noise_seed, y * image.width + x) + 0.5F;
      const float gain = response.gain / count_of(exposure);
      const auto develop = [&](Float8 value) { return truncated(clamp8(value * gain + offset, 0, 255)); };
      const Int8 packed = develop(light.x) | develop(light.y) << 8 | develop(light.z) << 16;
      Rgb* out = &image.at(x, y);
      for (int i = 0, count = std::min(lanes::kCount, image.width - x); i < count; ++i) {
        const auto byte = [&](int shift) { return static_cast<std::uint8_t>(packed[i] >> shift); };
        out[i] = {byte(0), byte(8), byte(16)};
      }
    }
  }
}

CAIRN_KERNEL void render_distance_band(const std::vector<FacesInTile>& band, const RayImages& rays, int top,
                                       FloatImage& image) {
  for (int y = top; y < std::min(top + kTilePx, image.height); ++y) {
    for (int x = 0; x < image.width; x += lanes::kCount) {
      const Float8 nearness = cast_packet(band[x / kTilePx], load_rays(rays, x, y)).nearness;
      const Float8 distance = nearness > 0 ? 1 / nearness : Float8{};
      for (int i = 0; i < std::min(lanes::kCount, image.width - x); ++i) image.at(x + i, y) = distance[i];
    }
  }
}

Vec3 ray_within_lens(const Camera& camera, const Vec2& pixel) {
  constexpr double kRoundTripPx = 1e-3;
  const Vec3 ray = camera.bearing(pixel);
  const std::optional<Vec2> back = camera.project(ray);
  return back && (*back - pixel).norm() < kRoundTripPx ? ray : Vec3::Zero();
}

}  // namespace

RayTile Renderer::tile_at(int left, int top) const {
  constexpr float kRoomForPixelEdges = 1.1F;
  RayTile tile{ray(left + kTilePx / 2, top + kTilePx / 2), 0};
  for (int y = top; y <= top + kTilePx; ++y) {
    for (int x = left; x <= left + kTilePx; ++x) tile.radius = std::max(tile.radius, (ray(x, y) - tile.axis).norm());
  }
  tile.radius *= kRoomForPixelEdges;
  return tile;
}

Renderer::Renderer(const Camera& camera) : width_(camera.width), height_(camera.height) {
  const auto padded = [](int size) { return (size + kTilePx - 1) / kTilePx * kTilePx + 1; };
  rays_.fill(FloatImage(padded(width_), padded(height_)));
  for (int y = 0; y < rays_[0].height; ++y) {
    for (int x = 0; x < rays_[0].width; ++x) {
      const Vec3 ray = ray_within_lens(camera, Vec2(x, y));
      for (int axis = 0; axis < 3; ++axis) rays_[axis].at(x, y) = static_cast<float>(ray[axis]);
    }
  }
  for (int top = 0; top < height_; top += kTilePx) {
    std::vector<RayTile>& band = bands_.emplace_back();
    for (int left = 0; left < width_; left += kTilePx) band.push_back(tile_at(left, top));
  }
}

ColourImage Renderer::colour(const World& world, std::span<const Viewpoint> exposure,
                             const SensorResponse& response) const {
  std::vector<SeenWorld> views;
  for (const Viewpoint& viewpoint : exposure) views.push_back(seen_world(world, viewpoint));
  ColourImage image(width_, height_);
  parallel_for(bands_.size(), [&](int band) {
    std::vector<BandContents> contents(views.size());
    for (std::size_t view = 0; view < views.size(); ++view) {
      for (const RayTile& tile : bands_[band]) contents[view].push_back(tile_contents(views[view], tile));
    }
    vectorised([&] { render_colour_band(contents, rays_, band * kTilePx, kTilePx, response, image); });
  });
  return image;
}

ColourImage Renderer::rolling_colour(const World& world,
                                     const std::function<std::vector<Viewpoint>(int)>& exposure_of_row,
                                     const SensorResponse& response) const {
  ColourImage image(width_, height_);
  parallel_for(height_, [&](int row) {
    std::vector<SeenWorld> views;
    for (const Viewpoint& viewpoint : exposure_of_row(row)) views.push_back(seen_world(world, viewpoint));
    std::vector<BandContents> contents(views.size());
    for (std::size_t view = 0; view < views.size(); ++view) {
      for (const RayTile& tile : bands_[row / kTilePx]) contents[view].push_back(tile_contents(views[view], tile));
    }
    vectorised([&] { render_colour_band(contents, rays_, row, 1, response, image); });
  });
  return image;
}

FloatImage Renderer::distances(const World& world, const Viewpoint& viewpoint) const {
  const SeenWorld view = seen_world(world, viewpoint);
  FloatImage image(width_, height_);
  parallel_for(bands_.size(), [&](int band) {
    std::vector<FacesInTile> faces;
    for (const RayTile& tile : bands_[band]) faces.push_back(faces_in_tile(view, tile));
    vectorised([&] { render_distance_band(faces, rays_, band * kTilePx, image); });
  });
  return image;
}

}  // namespace cairn
