#include "io/models/textured_files.h"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/json.h"
#include "io/images/image_file.h"
#include "io/models/ply.h"
#include "io/trajectories/pose_json.h"

namespace cairn {
namespace {

std::string atlas_jpeg(const ColourImage& atlas) {
  constexpr int kQuality = 90;
  return jpeg_of(atlas, kQuality);
}

/// A point is stored once for each place that it has in the atlas.
struct TexturedCorners {
  std::vector<int> points;
  std::vector<Vec2f> places;  ///< From 0 to 1, to the right and down.
  std::vector<std::uint32_t> indices;

  explicit TexturedCorners(const TexturedMesh& textured) {
    const Eigen::Array2f size(textured.atlas.width, textured.atlas.height);
    std::map<std::tuple<int, float, float>, std::uint32_t> known;
    for (std::size_t i = 0; i < 3 * textured.texels.size(); ++i) {
      const int point = textured.mesh.triangles[i / 3][i % 3];
      const Vec2f place = (textured.texels[i / 3][i % 3].array() + 0.5F) / size;
      const auto [entry, is_new] = known.try_emplace({point, place.x(), place.y()}, points.size());
      indices.push_back(entry->second);
      if (!is_new) continue;
      points.push_back(point);
      places.push_back(place);
    }
  }
};

template <typename Value>
std::string_view raw_bytes_of(std::span<const Value> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

std::string glb_word(std::size_t value) {
  const auto word = static_cast<std::uint32_t>(value);
  return std::string(raw_bytes_of(std::span(&word, 1)));
}

class GltfBuffer {
 public:
  /// Returns the view's number. `target` says whether it holds attributes or indices, if either.
  std::size_t add_view(std::string_view data, int target = 0) {
    views.push_back({{"buffer", 0}, {"byteOffset", bytes.size()}, {"byteLength", data.size()}});
    if (target != 0) views.back()["target"] = target;
    bytes.append(data).append(-data.size() % 4, '\0');
    return views.size() - 1;
  }

  template <typename Value>
  std::size_t add_accessor(const std::vector<Value>& values, const char* type) {
    constexpr bool kIsIndex = std::is_integral_v<Value>;  // The numbers below are OpenGL's.
    accessors.push_back({{"bufferView", add_view(raw_bytes_of(std::span(values)), kIsIndex ? 34963 : 34962)},
                         {"componentType", kIsIndex ? 5125 : 5126},
                         {"count", values.size()},
                         {"type", type}});
    return accessors.size() - 1;
  }

  std::string bytes;
  Json views = Json::array();
  Json accessors = Json::array();
};

}  // namespace

Vec3 write_glb(const std::filesystem::path& path, const TexturedMesh& textured, const Vec3& up) {
  const PointCloud& mesh = textured.mesh;
  Vec3 offset = Vec3::Zero();
  if (lies_far_from_origin(mesh.positions)) {
    for (const Vec3& position : mesh.positions) offset += position / mesh.positions.size();
  }
  offset = offset.array().round();
  const TexturedCorners corners(textured);
  const std::vector<Eigen::Vector3f> all_normals = vertex_normals(mesh);
  std::vector<Eigen::Vector3f> positions;
  std::vector<Eigen::Vector3f> normals;
  Eigen::AlignedBox3f box;
  for (const int point : corners.points) {
    box.extend(positions.emplace_back((mesh.positions[point] - offset).cast<float>()));
    normals.push_back(all_normals[point]);
  }
  GltfBuffer buffer;
  const Json primitive{{"attributes",
                        {{"POSITION", buffer.add_accessor(positions, "VEC3")},
                         {"NORMAL", buffer.add_accessor(normals, "VEC3")},
                         {"TEXCOORD_0", buffer.add_accessor(corners.places, "VEC2")}}},
                       {"indices", buffer.add_accessor(corners.indices, "SCALAR")},
                       {"material", 0}};
  buffer.accessors[0].update(
      {{"min", xyz_json(box.min().cast<double>())}, {"max", xyz_json(box.max().cast<double>())}});
  Json scene = Json::parse(R"({
    "asset": {"version": "2.0", "generator": "cairn"}, "extensionsUsed": ["KHR_materials_unlit"], "scene": 0,
    "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}], "textures": [{"source": 0}], "images": [{"mimeType": "image/jpeg"}],
    "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}, "metallicFactor": 0},
                   "doubleSided": true, "extensions": {"KHR_materials_unlit": {}}}]})");
  scene["nodes"][0]["rotation"] = xyzw_json(Quat::FromTwoVectors(up, Vec3::UnitY()));
  scene["meshes"][0]["primitives"][0] = primitive;
  scene["images"][0]["bufferView"] = buffer.add_view(atlas_jpeg(textured.atlas));
  scene["accessors"] = buffer.accessors;
  scene["bufferViews"] = buffer.views;
  scene["buffers"][0]["byteLength"] = buffer.bytes.size();
  std::string text = scene.dump();
  text.append(-text.size() % 4, ' ');
  const std::string chunks =
      glb_word(text.size()) + "JSON" + text + glb_word(buffer.bytes.size()) + "BIN" + '\0' + buffer.bytes;
  write_file(path, "glTF" + glb_word(2) + glb_word(12 + chunks.size()) + chunks);
  return offset;
}

std::array<std::filesystem::path, 2> companions_of_obj(const std::filesystem::path& path) {
  std::string stem = path.stem();
  std::ranges::replace(stem, ' ', '_');
  return {path.parent_path() / (stem + ".mtl"), path.parent_path() / (stem + ".jpg")};
}

void write_obj(const std::filesystem::path& path, const TexturedMesh& textured) {
  const auto [material, atlas] = companions_of_obj(path);
  const TexturedCorners corners(textured);
  const int digits = lies_far_from_origin(textured.mesh.positions) ? 13 : 7;
  std::string text = fmt::format("mtllib {}\nusemtl surface\n", material.filename().string());
  const auto out = std::back_inserter(text);
  for (const Vec3& point : textured.mesh.positions)
    fmt::format_to(out, "v {1:.{0}g} {2:.{0}g} {3:.{0}g}\n", digits, point.x(), point.y(), point.z());
  for (const Vec2f& place : corners.places) fmt::format_to(out, "vt {:.6f} {:.6f}\n", place.x(), 1 - place.y());
  for (std::size_t i = 0; i < corners.indices.size(); ++i) {
    const std::uint32_t corner = corners.indices[i];
    fmt::format_to(out, "{} {}/{}{}", i % 3 == 0 ? "f" : "", corners.points[corner] + 1, corner + 1,
                   i % 3 == 2 ? "\n" : "");
  }
  write_file(atlas, atlas_jpeg(textured.atlas));
  write_file(material,
             fmt::format("newmtl surface\nKd 1 1 1\nKs 0 0 0\nillum 1\nmap_Kd {}\n", atlas.filename().string()));
  write_file(path, text);
}

}  // namespace cairn
