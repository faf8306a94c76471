#pragma once

#include "scene/bal_problem.h"
#include "scene/pose_graph.h"
#include "scene/sparse_model.h"

// A model in the shapes that other formats want.
namespace cairn {

/// One camera an image. What BAL's lens cannot express is taken out of the pixels, so the errors stay all but the same.
BalProblem bal_problem_of(const SparseModel& model);

/// A piece's keyframes, each joined to the next and to those that share most of its points. The edges agree exactly
/// with the poses; their information is a rough guide, from the pixel noise and the number of shared points.
PoseGraph keyframe_graph_of(const Map& map, int piece);

/// Adds the outline of each keyframe's view, as red points: viewers differ on edges and faces, but all draw points.
void add_frusta(const Map& map, int piece, PointCloud& cloud);

}  // namespace cairn
