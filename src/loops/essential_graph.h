#pragma once

#include <span>

#include "loops/loop.h"
#include "scene/pose_graph.h"

namespace cairn {

/// The way between two keyframes through the map, along which drift has built up.
struct MapPath {
  double length = 0;
  double reach = 0;   ///< How far it gets from its start.
  double scenes = 0;  ///< Its length in typical scene distances, plus its turns in radians.
  bool crosses_assumed_scale = false;
  double weakness = 0;  ///< The sum over its tracked steps, from 0 for a firm one to 1 for one without points.
};

/// A piece's keyframes, each tied to the one before it and to those that it shares most points with.
class EssentialGraph {
 public:
  /// `joints` are the loops that merged pieces into this one.
  EssentialGraph(const Map& map, int piece, PoseFreedom freedom, std::span<const Loop> joints);

  MapPath path_between(int frame_a, int frame_b) const;
  double scene_distance(int frame) const { return distances_[node_of_frame_[frame]]; }

  /// Spreads the accepted loops' corrections over the graph, and moves the piece's frames and points accordingly. Loops
  /// that contradict the others are rejected.
  void close(Map& map, std::span<Loop* const> loops);

 private:
  void add_edge(int frame_a, int frame_b, const Sim3& a_from_b, int points, bool trusted);
  void tie(const Map& map, int frame_a, int frame_b, int shared_points);
  void move_piece(Map& map) const;

  int piece_;
  std::vector<int> frames_;
  std::vector<int> node_of_frame_;
  std::vector<double> distances_;
  std::vector<bool> follows_corners_;
  std::vector<bool> scale_assumed_;
  std::vector<double> weakness_of_edge_;
  std::vector<std::vector<int>> edges_of_node_;
  PoseGraph graph_;
};

}  // namespace cairn
