#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "io/models/clouds/cursor.h"

namespace cairn {
namespace {

struct PlyProperty {
  std::string_view name;
  CloudScalar type;
  std::optional<CloudScalar> length_type;  ///< If it is a list.
};

struct PlyElement {
  std::string_view name;
  std::size_t count = 0;
  std::vector<PlyProperty> properties;
};

CloudScalar ply_type_named(std::string_view name, const CloudCursor& cursor) {
  struct Known {
    std::string_view name;
    std::string_view alias;
    CloudScalar type;
  };
  constexpr Known kTypes[]{{"char", "int8", {'I', 1}},     {"uchar", "uint8", {'U', 1}},
                           {"short", "int16", {'I', 2}},   {"ushort", "uint16", {'U', 2}},
                           {"int", "int32", {'I', 4}},     {"uint", "uint32", {'U', 4}},
                           {"long", "int64", {'I', 8}},    {"ulong", "uint64", {'U', 8}},
                           {"float", "float32", {'F', 4}}, {"double", "float64", {'F', 8}}};
  for (const Known& known : kTypes) {
    if (name == known.name || name == known.alias) return known.type;
  }
  cursor.fail(fmt::format("'{:.20}' is not a PLY type", name));
}

CloudStorage ply_encoding_named(std::string_view name, const CloudCursor& cursor) {
  if (name == "ascii") return CloudStorage::kText;
  if (name == "binary_little_endian") return CloudStorage::kLittleEndian;
  if (name == "binary_big_endian") return CloudStorage::kBigEndian;
  cursor.fail(fmt::format("'{:.30}' is not a PLY format", name));
}

std::vector<PlyElement> parse_ply_header(CloudCursor& cursor) {
  std::vector<PlyElement> elements;
  std::optional<CloudStorage> encoding;
  for (auto words = cursor.header_line(); words[0] != "end_header"; words = cursor.header_line()) {
    const bool is_property = words[0] == "property" && !elements.empty();
    if (words[0] == "format" && words.size() > 1) {
      encoding = ply_encoding_named(words[1], cursor);
    } else if (words[0] == "element" && words.size() == 3) {
      elements.push_back({words[1], cursor.count_in(words[2]), {}});
    } else if (is_property && words.size() == 5 && words[1] == "list") {
      elements.back().properties.push_back(
          {words[4], ply_type_named(words[3], cursor), ply_type_named(words[2], cursor)});
    } else if (is_property && words.size() >= 3) {
      elements.back().properties.push_back({words[2], ply_type_named(words[1], cursor), std::nullopt});
    } else if (words[0] == "element" || words[0] == "property") {
      cursor.fail("this line of the header is incomplete or out of place");
    }
  }
  if (!encoding) cursor.fail("its header names no format");
  cursor.start_body(*encoding);
  return elements;
}

/// A list's values, or a plain property's one.
void read_ply_property(const PlyProperty& property, CloudCursor& cursor, std::vector<double>& values) {
  const double length = property.length_type ? cursor.number(*property.length_type) : 1;
  if (!(length >= 0 && length < 1e9)) cursor.fail("a list has an impossible length");
  values.clear();
  for (int i = 0; i < length; ++i) values.push_back(cursor.number(property.type));
}

/// For each property of the vertices, the axis that it holds; 3 to 5 for red, green and blue bytes; or -1.
std::vector<int> ply_axes(const PlyElement& vertices, const CloudCursor& cursor) {
  std::vector<int> axes(vertices.properties.size(), -1);
  for (int axis = 0; axis < 3; ++axis) {
    const std::string_view name = std::string_view("xyz").substr(axis, 1);
    const auto found = std::ranges::find(vertices.properties, name, &PlyProperty::name);
    if (found == vertices.properties.end() || found->length_type)
      cursor.fail(fmt::format("its vertices have no {}", name));
    axes[found - vertices.properties.begin()] = axis;
  }
  for (std::size_t i = 0; i < axes.size(); ++i) {
    constexpr std::array<std::string_view, 3> kChannels{"red", "green", "blue"};
    const PlyProperty& property = vertices.properties[i];
    const auto* const channel = std::ranges::find(kChannels, property.name);
    if (channel != kChannels.end() && !property.length_type && property.type.bytes == 1)
      axes[i] = 3 + static_cast<int>(channel - kChannels.begin());
  }
  return axes;
}

void read_ply_vertices(const PlyElement& element, CloudCursor& cursor, PointCloud& cloud) {
  const std::vector<int> axes = ply_axes(element, cursor);
  cursor.expect_room(element.count, axes.size());
  cloud.positions.resize(element.count);
  if (std::ranges::max(axes) >= 3) cloud.colours.resize(element.count);
  std::vector<double> values;
  for (std::size_t vertex = 0; vertex < element.count; ++vertex) {
    for (std::size_t i = 0; i < axes.size(); ++i) {
      read_ply_property(element.properties[i], cursor, values);
      if (axes[i] >= 3) {
        cloud.colours[vertex][axes[i] - 3] = static_cast<std::uint8_t>(values[0] > 0 ? std::min(values[0], 255.0) : 0);
      } else if (axes[i] >= 0) {
        cloud.positions[vertex][axes[i]] = values[0];
      }
    }
  }
}

void add_ply_polygon(const std::vector<double>& corners, std::size_t vertices, const CloudCursor& cursor,
                     PointCloud& cloud) {
  for (const double corner : corners) {
    if (!(corner >= 0 && corner < vertices))
      cursor.fail(fmt::format("a face names vertex {}, but there are {}", corner, vertices));
  }
  for (std::size_t i = 2; i < corners.size(); ++i) {
    cloud.triangles.push_back(
        {static_cast<int>(corners[0]), static_cast<int>(corners[i - 1]), static_cast<int>(corners[i])});
  }
}

}  // namespace

PointCloud parse_ply(CloudCursor& cursor) {
  const std::vector<PlyElement> elements = parse_ply_header(cursor);
  const auto vertices = std::ranges::find(elements, "vertex", &PlyElement::name);
  if (vertices == elements.end()) cursor.fail("its header announces no vertices");
  PointCloud cloud;
  std::vector<double> values;
  for (const PlyElement& element : elements) {
    if (&element == &*vertices) {
      read_ply_vertices(element, cursor, cloud);
      continue;
    }
    for (std::size_t i = 0; i < element.count && !element.properties.empty(); ++i) {
      for (const PlyProperty& property : element.properties) {
        read_ply_property(property, cursor, values);
        const bool is_polygon = element.name == "face" && property.name.starts_with("vertex_ind");
        if (is_polygon) add_ply_polygon(values, vertices->count, cursor, cloud);
      }
    }
  }
  return cloud;
}

}  // namespace cairn
