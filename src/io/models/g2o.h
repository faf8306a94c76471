#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "scene/pose_graph.h"

namespace cairn {

/// A pose graph, and what its file holds besides.
struct G2oFile {
  PoseGraph graph;                       ///< kSe2 or kSe3.
  std::vector<std::int64_t> ids;         ///< Of each node, rising. If empty, nodes are written with their indices.
  std::vector<std::size_t> edge_lines;   ///< Where each edge was read.
  std::vector<std::string> other_rows;   ///< Those with unknown tags.
  std::map<std::int64_t, Sim3> sensors;  ///< Each one's pose on the robot, by its id.
  std::map<int, std::int64_t> sensor_of_edge;  ///< For the edges to 3D landmarks.
  bool has_all_vertices = true;                ///< A node without a vertex is at the origin.
};

/// Reads VERTEX_SE2, EDGE_SE2, VERTEX_SE3:QUAT, EDGE_SE3:QUAT and FIX, their landmarks (VERTEX_XY, EDGE_SE2_XY,
/// VERTEX_TRACKXYZ, EDGE_SE3_TRACKXYZ and PARAMS_SE3OFFSET), or TORO's rows, in any order. Edges between neighbouring
/// poses are trusted. Warns, by line, of unknown tags, of parts that no edge connects, and of information matrices that
/// are not positive semi-definite, which become the nearest that are. Throws InputError for a row that has no such
/// remedy.
G2oFile read_g2o(const std::filesystem::path& path);

/// Writes a kSe2 graph in 2D, and any other in 3D without its scales. `dropped_edges` (rising) become comments.
void write_g2o(const std::filesystem::path& path, const G2oFile& file, const std::vector<int>& dropped_edges = {});

}  // namespace cairn
