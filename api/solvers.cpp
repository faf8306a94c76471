#include <Eigen/Cholesky>

#include "api/call.h"
#include "api/conversions.h"
#include "pipelines/tools/adjust_file.h"
#include "pipelines/tools/solve_graph_file.h"
#include "scene/sparse_model.h"

namespace cairn::api {
namespace {

AdjustFileOptions internal_adjust_options(const AdjustOptions& given, const std::filesystem::path& input,
                                          const std::filesystem::path& output) {
  require_choice("solver", given.solver, {"native", "ceres"});
  require_choice("linear_solver", given.linear_solver, linear_solver_words());
  require_choice("loss", given.loss, loss_words());
  require_within("loss_scale_px", given.loss_scale_px.value_or(1), 1e-6, 1e6);
  require_within("max_iterations", given.max_iterations, 0, 1e6);
  return {input,
          output,
          given.solver,
          given.linear_solver,
          given.loss,
          given.loss_scale_px,
          given.max_iterations,
          given.fix_intrinsics};
}

Adjustment public_adjustment(const AdjustmentFigures& own) {
  return {own.iterations, own.converged, own.initial_cost, own.final_cost, own.initial_rmse_px, own.final_rmse_px};
}

SparseModel checked_model(const std::vector<Camera>& cameras, const Model& model) {
  SparseModel sparse;
  for (std::size_t i = 0; i < cameras.size(); ++i) sparse.cameras.push_back({0, {checked_camera(cameras[i], i), {}}});
  for (std::size_t i = 0; i < model.images.size(); ++i) {
    const Image& image = model.images[i];
    require_of(image.camera < cameras.size(), "images", i, "names a camera that is not there. Count them from 0");
    sparse.images.push_back({0, image.name, static_cast<int>(image.camera), static_cast<int>(i)});
    sparse.frames.push_back({0, kNone, checked_pose(image.pose, "images", i).inverse()});
  }
  for (std::size_t i = 0; i < model.points.size(); ++i) {
    sparse.points.push_back({0, Vec3(model.points[i].position.data())});
    require_of(sparse.points[i].position.allFinite(), "points", i, "is not finite. Leave it out");
  }
  for (std::size_t i = 0; i < model.observations.size(); ++i) {
    const Observation& seen = model.observations[i];
    require_of(seen.image < model.images.size() && seen.point < model.points.size(), "observations", i,
               "names an image or a point that is not there. Count them from 0");
    require_of(Vec2(seen.pixel.data()).allFinite(), "observations", i, "is not finite. Leave it out");
    sparse.images[seen.image].keypoints.push_back({Vec2(seen.pixel.data()), static_cast<int>(seen.point)});
  }
  return sparse;
}

PoseGraphOptions internal_graph_options(const GraphOptions& given) {
  require_within("outlier_chi2", given.outlier_chi2.value_or(1), 1e-12, 1e12);
  if (given.outlier_chi2 && !given.robust) throw InputError("outlier_chi2 has no effect alone. Set robust.");
  return {.robust = given.robust, .outlier_chi2 = given.outlier_chi2};
}

GraphSolution public_solution(const PoseGraphSummary& own) {
  return {own.iterations, own.converged, own.initial_chi2, own.final_chi2,
          std::vector<std::size_t>(own.dropped_edges.begin(), own.dropped_edges.end())};
}

PoseEdge checked_edge(const Edge& given, std::size_t index, std::size_t poses) {
  constexpr double kRounding = 1e-9;
  require_of(given.i < poses && given.j < poses && given.i != given.j, "edges", index,
             "does not join two of the poses. Count them from 0");
  const Mat6 information(given.information.data());
  require_of(information.allFinite() && information.trace() > 0 &&
                 information.isApprox(information.transpose(), 1e-6) &&
                 (information + kRounding * information.trace() * Mat6::Identity()).llt().info() == Eigen::Success,
             "edges", index, "has no information matrix. Give a symmetric one without negative eigenvalues");
  PoseEdge edge{static_cast<int>(given.i), static_cast<int>(given.j),
                Sim3::from(checked_pose(given.j_in_i, "edges", index))};
  edge.information.topLeftCorner<6, 6>() = information;
  edge.trusted = std::abs(edge.i - edge.j) == 1;
  return edge;
}

}  // namespace

Adjustment bundle_adjust(const std::filesystem::path& problem, const std::filesystem::path& output,
                         const AdjustOptions& options, const Call& call) {
  require_given("output", !output.empty(), "Name a new file or folder");
  AdjustmentFigures figures;
  serve(call, [&] { figures = adjust_file(internal_adjust_options(options, problem, output)); });
  return public_adjustment(figures);
}

Adjustment bundle_adjust(std::vector<Camera>& cameras, Model& model, const AdjustOptions& options, const Call& call) {
  SparseModel sparse = checked_model(cameras, model);
  AdjustmentFigures figures;
  serve(call, [&] { figures = adjust_sparse_model(sparse, internal_adjust_options(options, "the model", {})); });
  for (std::size_t i = 0; i < cameras.size(); ++i) cameras[i] = public_camera(sparse.cameras[i].camera.intrinsics);
  for (std::size_t i = 0; i < model.images.size(); ++i)
    model.images[i].pose = public_pose(model.images[i].pose.time_ns, sparse.frames[i].rig_from_world.inverse());
  for (std::size_t i = 0; i < model.points.size(); ++i)
    Vec3::Map(model.points[i].position.data()) = sparse.points[i].position;
  model.trajectory.clear();
  model.covariances.clear();
  return public_adjustment(figures);
}

GraphSolution optimise_pose_graph(const std::filesystem::path& graph, const std::filesystem::path& output,
                                  const GraphOptions& options, const Call& call) {
  require_given("output", !output.empty(), "Name a new file");
  PoseGraphSummary summary;
  serve(call, [&] { summary = solve_graph_file(graph, output, internal_graph_options(options)).summary; });
  return public_solution(summary);
}

GraphSolution optimise_pose_graph(std::vector<Pose>& poses, const std::vector<Edge>& edges, const GraphOptions& options,
                                  const Call& call) {
  require_given("edges", !edges.empty(), "Give the measurements between the poses");
  PoseGraph graph;
  for (std::size_t i = 0; i < poses.size(); ++i)
    graph.nodes.push_back({Sim3::from(checked_pose(poses[i], "poses", i))});
  for (std::size_t i = 0; i < edges.size(); ++i) graph.edges.push_back(checked_edge(edges[i], i, poses.size()));
  PoseGraphSummary summary;
  serve(call, [&] { summary = solve_pose_graph(graph, internal_graph_options(options)); });
  if (!std::isfinite(summary.final_chi2))
    throw InputError("the graph's numbers are too large to compute with. Check the poses and information matrices.");
  for (std::size_t i = 0; i < poses.size(); ++i)
    poses[i] = public_pose(poses[i].time_ns, graph.nodes[i].world_from_node.move({}));
  return public_solution(summary);
}

}  // namespace cairn::api
