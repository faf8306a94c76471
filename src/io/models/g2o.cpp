#include "io/models/g2o.h"

#include <fmt/ranges.h>

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <charconv>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/text/table.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

using InformationEntries = std::vector<std::pair<int, int>>;

/// Row by row, of the given entries of our error.
InformationEntries upper_triangle(const std::vector<int>& entries) {
  InformationEntries triangle;
  for (std::size_t a = 0; a < entries.size(); ++a) {
    for (std::size_t b = a; b < entries.size(); ++b) triangle.emplace_back(entries[a], entries[b]);
  }
  return triangle;
}

/// How g2o or TORO store 2D or 3D graphs.
struct G2oDialect {
  PoseFreedom freedom;
  std::string_view vertex_tag;
  std::string_view edge_tag;
  std::string_view pose_layout;
  std::size_t pose_columns;
  InformationEntries information;  ///< Where each stored value is in ours.
  double rotation_unit = 1;        ///< In 3D, g2o's error is the quaternion's vector: half of ours.

  bool is_planar() const { return freedom == PoseFreedom::kSe2; }
  std::string_view point_tag() const { return is_planar() ? "VERTEX_XY" : "VERTEX_TRACKXYZ"; }
  std::string_view sighting_tag() const { return is_planar() ? "EDGE_SE2_XY" : "EDGE_SE3_TRACKXYZ"; }
  int point_columns() const { return is_planar() ? 2 : 3; }
  InformationEntries point_information() const {
    return is_planar() ? upper_triangle({0, 1}) : upper_triangle({0, 1, 2});
  }

  std::size_t bare_edge_columns() const { return 3 + pose_columns; }
  std::size_t edge_columns() const { return bare_edge_columns() + information.size(); }

  /// Calls `visit(row, column, factor)` for each stored value. Our information is the file's times the factor.
  template <typename Visit>
  void for_information(const Visit& visit) const {
    const auto unit = [&](int entry) { return entry < 3 ? 1 : rotation_unit; };
    for (const auto& [row, column] : information) visit(row, column, unit(row) * unit(column));
  }
};

/// g2o's own come first: the planar one, then the spatial one.
const std::vector<G2oDialect>& g2o_dialects() {
  static const InformationEntries kToroPlanar{{0, 0}, {0, 1}, {1, 1}, {5, 5}, {0, 5}, {1, 5}};
  static const std::vector<G2oDialect> kDialects{
      {PoseFreedom::kSe2, "VERTEX_SE2", "EDGE_SE2", "x y angle", 3, upper_triangle({0, 1, 5})},
      {PoseFreedom::kSe3, "VERTEX_SE3:QUAT", "EDGE_SE3:QUAT", "x y z qx qy qz qw", 7,
       upper_triangle({0, 1, 2, 3, 4, 5}), 0.5},
      {PoseFreedom::kSe2, "VERTEX2", "EDGE2", "x y angle", 3, kToroPlanar},
      {PoseFreedom::kSe2, "VERTEX", "EDGE", "x y angle", 3, kToroPlanar},
      {PoseFreedom::kSe3, "VERTEX3", "EDGE3", "x y z roll pitch yaw", 6, upper_triangle({0, 1, 2, 3, 4, 5})}};
  return kDialects;
}

const G2oDialect* g2o_dialect_of(const TableRow& row) {
  for (const G2oDialect& dialect : g2o_dialects()) {
    if (row.text(0) == dialect.vertex_tag || row.text(0) == dialect.edge_tag) return &dialect;
  }
  return nullptr;
}

Sim3 read_g2o_pose(const TableRow& row, std::size_t first, const G2oDialect& dialect) {
  constexpr double kQuaternionLengthSlack = 0.1;
  const auto at = [&](std::size_t offset) { return row.number(first + offset); };
  if (dialect.freedom == PoseFreedom::kSe2) return {1, so3_exp(at(2) * Vec3::UnitZ()), {at(0), at(1), 0}};
  if (dialect.pose_columns == 6) return {1, rotation_of_angles({at(3), at(4), at(5)}), {at(0), at(1), at(2)}};
  const Quat rotation(at(6), at(3), at(4), at(5));
  if (std::abs(rotation.norm() - 1) > kQuaternionLengthSlack) {
    row.fail(fmt::format("the quaternion's length is {:.3g}, not 1", rotation.norm()),
             "Write poses as x y z qx qy qz qw");
  }
  return {1, rotation.normalized(), {at(0), at(1), at(2)}};
}

/// Sets negative eigenvalues to zero. Returns whether any was beyond rounding.
bool repair_information(Mat7& information) {
  constexpr double kRounding = 1e-12;
  Mat7 shifted = information;
  shifted.diagonal().array() += kRounding * information.diagonal().maxCoeff() + std::numeric_limits<double>::min();
  if (shifted.llt().info() == Eigen::Success) return false;
  const Eigen::SelfAdjointEigenSolver<Mat7> eigen(information);
  information = eigen.eigenvectors() * eigen.eigenvalues().cwiseMax(0).asDiagonal() * eigen.eigenvectors().transpose();
  return true;
}

constexpr std::string_view kSensorTag = "PARAMS_SE3OFFSET";

class G2oReader {
 public:
  explicit G2oReader(const fs::path& path) : table_(path) {}

  G2oFile read() {
    list_nodes();
    for (const TableRow& row : table_) {
      if (row.text(0) == dialect_->vertex_tag) {
        place_vertex(row, read_g2o_pose(row, 2, *dialect_));
      } else if (row.text(0) == dialect_->edge_tag) {
        read_edge(row);
      } else if (row.text(0) == dialect_->point_tag()) {
        place_vertex(row, {1, Quat::Identity(), read_point(row, 2)});
      } else if (row.text(0) == dialect_->sighting_tag()) {
        read_sighting(row);
      } else if (row.text(0) == kSensorTag && !dialect_->is_planar()) {
        file_.other_rows.emplace_back(row.text(0, row.size() - 1));
      } else if (row.text(0) == "FIX") {
        row.require(2, "FIX id...");
        for (std::size_t column = 1; column < row.size(); ++column)
          file_.graph.nodes[node_at(row, column)].fixed = true;
      } else {
        file_.other_rows.emplace_back(row.text(0, row.size() - 1));
        note(row.line(), fmt::format("unknown tag {}. It is not used, but is copied to the output", row.text(0)));
      }
    }
    file_.has_all_vertices = std::ranges::count(vertex_lines_, 0) == 0;
    note_separate_parts();
    log_notes();
    return std::move(file_);
  }

 private:
  void list_nodes() {
    std::map<std::int64_t, std::size_t> first_lines;
    bool has_seen_edge = false;
    for (const TableRow& row : table_) {
      const G2oDialect* dialect = g2o_dialect_of(row);
      if (dialect == nullptr) continue;
      if (dialect_ != nullptr && dialect != dialect_)
        row.fail(
            dialect->freedom != dialect_->freedom ? "2D and 3D poses are mixed" : "the tags of two formats are mixed",
            "Keep one kind in a file");
      dialect_ = dialect;
      const bool is_edge = row.text(0) == dialect->edge_tag;
      if (is_edge && !std::exchange(has_seen_edge, true))
        lacks_information_ = row.size() == dialect->bare_edge_columns();
      check_length(row, is_edge);
      first_lines.try_emplace(row.integer(1), row.line());
      if (is_edge) first_lines.try_emplace(row.integer(2), row.line());
    }
    if (dialect_ == nullptr) {
      throw InputError(table_.path(), "holds no pose graph",
                       "Give a g2o file with EDGE_SE2 or EDGE_SE3:QUAT rows, or TORO's with EDGE2 or EDGE3");
    }
    const std::set<std::int64_t> points = list_points(first_lines);
    for (int poses = 0; const auto& [id, line] : first_lines) {
      file_.ids.push_back(id);
      first_lines_.push_back(line);
      file_.graph.nodes.push_back({{}, false, points.contains(id)});
      pose_numbers_.push_back(poses += points.contains(id) ? 0 : 1);
    }
    file_.graph.freedom = dialect_->freedom;
    file_.graph.edges.reserve(table_.size());
    vertex_lines_.resize(file_.ids.size());
  }

  /// Adds the landmarks to the poses, and reads the sensors.
  std::set<std::int64_t> list_points(std::map<std::int64_t, std::size_t>& first_lines) {
    std::set<std::int64_t> points;
    for (const TableRow& row : table_) {
      if (row.text(0) == kSensorTag && !dialect_->is_planar())
        file_.sensors[row.integer(1)] = read_g2o_pose(row, 2, g2o_dialects()[1]);
      const bool is_sighting = row.text(0) == dialect_->sighting_tag();
      if (!is_sighting && row.text(0) != dialect_->point_tag()) continue;
      const std::int64_t id = row.integer(is_sighting ? 2 : 1);
      if (is_sighting) first_lines.try_emplace(row.integer(1), row.line());
      if (first_lines.try_emplace(id, row.line()).second) points.insert(id);
      if (!points.contains(id) || (is_sighting && points.contains(row.integer(1))))
        row.fail("an id names both a pose and a landmark", "Give each its own, with the pose first in an edge");
    }
    return points;
  }

  Vec3 read_point(const TableRow& row, std::size_t first) const {
    return {row.number(first), row.number(first + 1), dialect_->is_planar() ? 0 : row.number(first + 2)};
  }

  void read_sighting(const TableRow& row) {
    std::size_t next = dialect_->is_planar() ? 3 : 4;
    PoseEdge edge{node_at(row, 1), node_at(row, 2), {1, Quat::Identity(), read_point(row, next)}, Mat7::Zero()};
    next += dialect_->point_columns();
    for (const auto& [a, b] : dialect_->point_information())
      edge.information(a, b) = edge.information(b, a) = row.number(next++);
    if (!dialect_->is_planar()) {
      const auto sensor = file_.sensors.find(row.integer(3));
      if (sensor == file_.sensors.end())
        row.fail(fmt::format("no sensor has the id {}", row.integer(3)), "Add its PARAMS_SE3OFFSET row");
      edge.i_from_j = sensor->second * edge.i_from_j;
      file_.sensor_of_edge[count_of(file_.graph.edges)] = sensor->first;
    }
    add_edge(row, edge);
  }

  void check_length(const TableRow& row, bool is_edge) const {
    const std::size_t expected = is_edge ? dialect_->edge_columns() : 2 + dialect_->pose_columns;
    if (row.size() == expected || (is_edge && lacks_information_ && row.size() == dialect_->bare_edge_columns()))
      return;
    row.fail(fmt::format("{} has {} values instead of {}", row.text(0), row.size() - 1, expected - 1),
             is_edge
                 ? fmt::format("Give two ids, {}, and the information matrix's upper triangle", dialect_->pose_layout)
                 : fmt::format("Give an id and {}", dialect_->pose_layout));
  }

  int node_at(const TableRow& row, std::size_t column) const {
    const std::int64_t id = row.integer(column);
    const auto found = std::ranges::lower_bound(file_.ids, id);
    if (found == file_.ids.end() || *found != id)
      row.fail(fmt::format("no pose has the id {}", id), "Correct or remove it");
    return static_cast<int>(found - file_.ids.begin());
  }

  void place_vertex(const TableRow& row, const Sim3& pose) {
    const int node = node_at(row, 1);
    Sim3& stored = file_.graph.nodes[node].world_from_node;
    if (vertex_lines_[node] != 0 && (stored.translation != pose.translation || stored.rotation != pose.rotation)) {
      row.fail(fmt::format("vertex {} has another pose on line {}", file_.ids[node], vertex_lines_[node]),
               "Keep one of them");
    }
    stored = pose;
    vertex_lines_[node] = row.line();
  }

  void read_edge(const TableRow& row) {
    PoseEdge edge{node_at(row, 1), node_at(row, 2), read_g2o_pose(row, 3, *dialect_), Mat7::Zero()};
    edge.trusted = std::abs(pose_numbers_[edge.i] - pose_numbers_[edge.j]) == 1;
    std::size_t next = dialect_->bare_edge_columns();
    const bool is_bare = row.size() == next;
    if (is_bare) note(row.line(), "the edge has no information matrix, so it gets the identity");
    dialect_->for_information([&](int a, int b, double factor) {
      edge.information(a, b) = edge.information(b, a) = factor * (is_bare ? (a == b ? 1 : 0) : row.number(next++));
    });
    add_edge(row, edge);
  }

  void add_edge(const TableRow& row, PoseEdge edge) {
    if (repair_information(edge.information)) {
      note(row.line(),
           "the information matrix is not positive semi-definite, so its negative eigenvalues are set to zero. "
           "Check that it is the upper triangle, row by row");
    }
    if (edge.i == edge.j) note(row.line(), "the edge joins a vertex to itself, so it moves nothing");
    file_.graph.edges.push_back(edge);
    file_.edge_lines.push_back(row.line());
  }

  void note_separate_parts() {
    const std::vector<int> parts = connected_parts(file_.graph);
    for (int node = 1; node < count_of(parts); ++node) {
      if (parts[node] != node) continue;
      note(first_lines_[node],
           fmt::format("a part of the graph is not connected to vertex {}. It is solved on its own, "
                       "around its fixed or first vertex",
                       file_.ids[0]));
    }
  }

  void note(std::size_t line, const std::string& text) { notes_[text].push_back(line); }

  /// One warning for each kind of fault.
  void log_notes() const {
    constexpr std::size_t kLinesShown = 10;
    for (const auto& [text, lines] : notes_) {
      const auto others = std::span(lines).first(std::min(lines.size(), kLinesShown)).subspan(1);
      const std::string also = others.empty()
                                   ? ""
                                   : fmt::format(" ({} lines in all; also {}{})", lines.size(), fmt::join(others, ", "),
                                                 lines.size() > kLinesShown ? ", ..." : "");
      log_warning("{}:{}: {}{}.", table_.path().filename().string(), lines[0], text, also);
    }
  }

  Table table_;
  const G2oDialect* dialect_ = nullptr;
  bool lacks_information_ = false;  ///< In the first edge. Otherwise an edge without it was cut short.
  G2oFile file_;
  std::vector<std::size_t> first_lines_;   ///< Where each node is first named.
  std::vector<int> pose_numbers_;          ///< By node, counting no landmarks.
  std::vector<std::size_t> vertex_lines_;  ///< Zero for a node without a vertex.
  std::map<std::string, std::vector<std::size_t>> notes_;
};

/// With the fewest digits that read back as the same value.
void append_g2o_number(std::string& text, double value) {
  std::array<char, 32> digits{' '};
  text.append(digits.data(), std::to_chars(digits.data() + 1, digits.data() + digits.size(), value + 0.0).ptr);
}

void append_g2o_pose(std::string& text, const Sim3& pose, const G2oDialect& dialect) {
  const Eigen::Vector4d quaternion = pose.rotation.coeffs() * (pose.rotation.w() < 0 ? -1 : 1);
  if (dialect.freedom == PoseFreedom::kSe2) {
    const double angle = 2 * std::atan2(quaternion.z(), quaternion.w());
    for (const double value : {pose.translation.x(), pose.translation.y(), angle}) append_g2o_number(text, value);
    return;
  }
  for (const double value : pose.translation) append_g2o_number(text, value);
  for (const double value : quaternion) append_g2o_number(text, value);
}

void append_g2o_point(std::string& text, const Vec3& point, const G2oDialect& dialect) {
  for (const double value : point.head(dialect.point_columns())) append_g2o_number(text, value);
}

void append_g2o_sighting(std::string& text, const G2oFile& file, int index, const G2oDialect& dialect) {
  const PoseEdge& edge = file.graph.edges[index];
  Vec3 point = edge.i_from_j.translation;
  if (const auto sensor = file.sensor_of_edge.find(index); sensor != file.sensor_of_edge.end()) {
    text += fmt::format(" {}", sensor->second);
    point = file.sensors.at(sensor->second).inverse() * point;
  }
  append_g2o_point(text, point, dialect);
  for (const auto& [a, b] : dialect.point_information()) append_g2o_number(text, edge.information(a, b));
  text += '\n';
}

}  // namespace

G2oFile read_g2o(const fs::path& path) { return G2oReader(path).read(); }

void write_g2o(const fs::path& path, const G2oFile& file, const std::vector<int>& dropped_edges) {
  const PoseGraph& graph = file.graph;
  const G2oDialect& dialect = g2o_dialects()[graph.freedom == PoseFreedom::kSe2 ? 0 : 1];
  const auto id = [&](int node) { return file.ids.empty() ? node : file.ids[node]; };
  std::string text;
  // g2o wants its sensors before the edges that use them.
  const auto is_sensor = [](const std::string& row) { return row.starts_with(kSensorTag); };
  for (const std::string& row : file.other_rows) text += is_sensor(row) ? row + '\n' : "";
  for (int node = 0; node < count_of(graph.nodes); ++node) {
    const auto& [pose, fixed, is_point] = graph.nodes[node];
    text += fmt::format("{} {}", is_point ? dialect.point_tag() : dialect.vertex_tag, id(node));
    is_point ? append_g2o_point(text, pose.translation, dialect) : append_g2o_pose(text, pose, dialect);
    text += fixed ? fmt::format("\nFIX {}\n", id(node)) : "\n";
  }
  for (int e = 0; e < count_of(graph.edges); ++e) {
    const PoseEdge& edge = graph.edges[e];
    if (std::ranges::binary_search(dropped_edges, e)) text += "# dropped: ";
    if (graph.nodes[edge.j].is_point) {
      text += fmt::format("{} {} {}", dialect.sighting_tag(), id(edge.i), id(edge.j));
      append_g2o_sighting(text, file, e, dialect);
      continue;
    }
    text += fmt::format("{} {} {}", dialect.edge_tag, id(edge.i), id(edge.j));
    append_g2o_pose(text, edge.i_from_j, dialect);
    dialect.for_information(
        [&](int a, int b, double factor) { append_g2o_number(text, edge.information(a, b) / factor); });
    text += '\n';
  }
  for (const std::string& row : file.other_rows) text += is_sensor(row) ? "" : row + '\n';
  write_file(path, text);
}

}  // namespace cairn
