#include "loops/essential_graph.h"

#include <algorithm>
#include <queue>

#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "optim/pose_graph/pose_graph_solver.h"
#include "scene/map_queries.h"

namespace cairn {

EssentialGraph::EssentialGraph(const Map& map, int piece, PoseFreedom freedom, std::span<const Loop> joints)
    : piece_(piece),
      frames_(keyframes_of_piece(map, piece)),
      node_of_frame_(map.frames.size(), kNone),
      distances_(parallel_map(frames_.size(), [&](std::size_t i) { return typical_distance(map, frames_[i]); })),
      edges_of_node_(frames_.size()) {
  constexpr int kStrongestTies = 4;
  constexpr int kFarTies = 2;
  constexpr int kMinSharedPoints = 20;
  graph_.freedom = freedom;
  std::ranges::replace(distances_, 0.0, std::max(1e-6, quantile(distances_, 0.75)));
  for (const int frame : frames_) {
    node_of_frame_[frame] = count_of(graph_.nodes);
    graph_.nodes.push_back({Sim3::from(map.frames[frame].rig_from_world.inverse())});
    follows_corners_.push_back(map.is_tracked(frame));
    scale_assumed_.push_back(map.frames[frame].scale_assumed);
  }
  const auto covisible = parallel_map(frames_.size(), [&](std::size_t i) { return covisible_frames(map, frames_[i]); });
  for (int node = 0; node < count_of(frames_); ++node) {
    const int frame = frames_[node];
    int ties = 0;
    int far_ties = 0;  // Revisits that fusion has already linked.
    for (const Covisible& other : covisible[node]) {
      if (other.shared_points < kMinSharedPoints && ties > 0) break;
      const bool is_far = std::abs(node_of_frame_[other.frame] - node) > count_of(covisible[node]);
      if (ties++ < kStrongestTies || (is_far && far_ties++ < kFarTies))
        tie(map, frame, other.frame, other.shared_points);
    }
  }
  for (const Loop& joint : joints) {
    if (map.frames[joint.a].piece == piece) add_edge(joint.a, joint.b, joint.a_from_b, joint.inliers, true);
  }
  // What is still apart was joined by weak overlap or an IMU.
  const std::vector<int> parts = connected_parts(graph_);
  for (int node = 1; node < count_of(frames_); ++node) {
    if (parts[node] != parts[node - 1]) tie(map, frames_[node - 1], frames_[node], 0);
  }
}

void EssentialGraph::tie(const Map& map, int frame_a, int frame_b, int shared_points) {
  const Rigid3 a_from_b = map.frames[frame_a].rig_from_world * map.frames[frame_b].rig_from_world.inverse();
  add_edge(frame_a, frame_b, Sim3::from(a_from_b), shared_points, true);
}

void EssentialGraph::add_edge(int frame_a, int frame_b, const Sim3& a_from_b, int points, bool trusted) {
  constexpr double kSigmaWithOnePoint = 0.05;
  const int a = node_of_frame_[frame_a];
  const int b = node_of_frame_[frame_b];
  constexpr double kFirmPoints = 100;       // Under a sixth of the corners: most were lost in this step.
  constexpr double kSigmaOfWeakStep = 0.1;  // The few that remain can mistake a turn for a step.
  const double weakness = trusted && follows_corners_[a] ? std::max(0.0, 1 - points / kFirmPoints) : 0;
  const double sigma = std::hypot(kSigmaWithOnePoint / std::sqrt(std::max(points, 1)), kSigmaOfWeakStep * weakness);
  const double sigma_log_scale = scale_assumed_[a] || scale_assumed_[b] ? 1 : 3 * sigma;
  weakness_of_edge_.push_back(weakness);
  edges_of_node_[a].push_back(count_of(graph_.edges));
  edges_of_node_[b].push_back(count_of(graph_.edges));
  graph_.edges.push_back({a, b, a_from_b, pose_information(sigma * distances_[b], sigma, sigma_log_scale), trusted});
}

MapPath EssentialGraph::path_between(int frame_a, int frame_b) const {
  using Reached = std::pair<double, int>;  // Scenes, node.
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> queue;
  std::vector<std::optional<MapPath>> paths(frames_.size());
  const int start = node_of_frame_[frame_a];
  const auto position = [&](int node) { return graph_.nodes[node].world_from_node.translation; };
  paths[start].emplace();
  for (queue.emplace(0, start); !queue.empty();) {
    const auto [scenes, node] = queue.top();
    queue.pop();
    const MapPath path = paths[node].value_or(MapPath());
    if (node == node_of_frame_[frame_b]) return path;
    if (scenes > path.scenes) continue;
    for (const int index : edges_of_node_[node]) {
      const PoseEdge& edge = graph_.edges[index];
      const int next = edge.i == node ? edge.j : edge.i;
      const double step = edge.i_from_j.translation.norm();
      const MapPath longer{path.length + step, std::max(path.reach, (position(next) - position(start)).norm()),
                           scenes + step / distances_[next] + so3_log(edge.i_from_j.rotation).norm(),
                           path.crosses_assumed_scale || scale_assumed_[next],
                           path.weakness + weakness_of_edge_[index]};
      if (paths[next] && paths[next]->scenes <= longer.scenes) continue;
      paths[next] = longer;
      queue.emplace(longer.scenes, next);
    }
  }
  return {};
}

void EssentialGraph::close(Map& map, std::span<Loop* const> loops) {
  // The edges' sigmas leave out systematic drift, so only a gross contradiction counts.
  constexpr double kContradictionChi2 = 400;
  const int first_loop = count_of(graph_.edges);
  for (const Loop* loop : loops) {
    const double scale = graph_.freedom == PoseFreedom::kSim3 ? 1 : 1 / loop->a_from_b.scale;
    add_edge(loop->a, loop->b, Sim3{scale} * loop->a_from_b, loop->inliers, false);
  }
  const PoseGraphSummary summary =
      solve_pose_graph(graph_, {.robust = true, .outlier_chi2 = kContradictionChi2, .tolerance = 1e-4});
  for (const int edge : summary.dropped_edges)
    loops[edge - first_loop]->rejection = "it contradicts the map and the other loops";
  if (summary.dropped_edges.size() < loops.size()) move_piece(map);
}

void EssentialGraph::move_piece(Map& map) const {
  std::vector<Sim3> new_from_old(map.frames.size());
  int node = 0;  // Other frames follow the keyframe before them.
  for (const int frame : frames_of_piece(map, piece_)) {
    if (node_of_frame_[frame] != kNone) node = node_of_frame_[frame];
    new_from_old[frame] = graph_.nodes[node].world_from_node * Sim3::from(map.frames[frames_[node]].rig_from_world);
  }
  for (Track& track : map.tracks) {
    const auto seen = std::ranges::find(track.observations, true, &Observation::inlier);
    if (track.piece == piece_ && seen != track.observations.end()) {
      track.position = new_from_old[map.views[seen->view].frame] * track.position;
    }
  }
  for (const int frame : frames_of_piece(map, piece_)) {
    Rigid3& rig_from_world = map.frames[frame].rig_from_world;
    rig_from_world = new_from_old[frame].move(rig_from_world.inverse()).inverse();
  }
}

}  // namespace cairn
