#include "eval/clouds/cloud_files.h"

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "eval/trajectory/evaluate.h"
#include "io/models/clouds/cloud_reader.h"
#include "io/models/ply.h"
#include "io/text/limits.h"
#include "io/text/new_output.h"
#include "io/text/text.h"
#include "io/trajectories/pose_json.h"
#include "io/trajectories/trajectory_file.h"

namespace cairn {
namespace {

std::filesystem::path cloud_file_of(const std::filesystem::path& path) {
  if (!std::filesystem::is_directory(path)) return path;
  if (!std::filesystem::exists(path / "dense.ply")) {
    throw InputError(path, "is a folder without a dense.ply", "Name a cloud's file, or run again with --dense");
  }
  return path / "dense.ply";
}

void check_cloud_request(const CloudFilesRequest& request) {
  if (!(request.threshold > 0 && std::isfinite(request.threshold))) throw InputError("--threshold must be above zero.");
  if (request.reference_poses.empty() && !request.estimate_poses.empty()) {
    throw InputError("--estimate-poses has no effect alone. Add --reference-poses.");
  }
  if (request.scale && !request.icp && request.reference_poses.empty()) {
    throw InputError("--scale has no effect alone. Add --icp or --reference-poses.");
  }
  if (request.errors.empty()) return;
  if (lower_case_extension(request.errors) != ".ply")
    throw InputError(request.errors, "would hold a PLY file", "End its name in .ply");
  for (const std::filesystem::path& input : {request.reference, request.estimate}) {
    if (is_same_file(cloud_file_of(input), request.errors)) {
      throw InputError(request.errors, "is one of the clouds to compare", "Choose another name with -o");
    }
  }
  require_own_file(request.errors);
}

PointCloud read_filled_cloud(const std::filesystem::path& path) {
  PointCloud cloud = read_cloud(cloud_file_of(path));
  if (cloud.positions.empty()) throw InputError(path, "holds no points", "Give a cloud that has some");
  if (std::ranges::any_of(cloud.positions, [](const Vec3& point) { return point.norm() > kMaxMagnitude; })) {
    throw InputError(path, "has coordinates too large to compute with", "Check that its header matches its data");
  }
  return cloud;
}

Sim3 alignment_by_poses(const CloudFilesRequest& request) {
  std::filesystem::path own = request.estimate_poses;
  if (own.empty()) {
    own = cloud_file_of(request.estimate).parent_path();
    if (!std::filesystem::exists(own / "trajectory.txt")) {
      throw InputError(request.estimate, "has no trajectory.txt beside it", "Name its poses with --estimate-poses");
    }
    own = std::filesystem::exists(own / "cameras.json") ? own / "."
                                                        : own / "trajectory.txt";  // A run knows its images' names.
  }
  EvalOptions options;
  options.align = request.scale ? AlignMode::kSim3 : AlignMode::kSe3;
  const Evaluation fit = evaluate(read_trajectory(request.reference_poses), read_trajectory(own), options);
  for (const std::string& warning : fit.warnings) log_warning("poses, as cairn eval sees them: {}", warning);
  return fit.alignment.reference_from_estimate;
}

std::string cloud_comparison_json(const CloudComparison& comparison) {
  const auto figures = [](const CloudDistances& distances) {
    return Json{
        {"mean", distances.mean}, {"median", distances.median}, {"rmse", distances.rmse}, {"max", distances.max}};
  };
  const auto& [scale, rotation, shift] = comparison.reference_from_estimate;
  return json_text(
      {{"reference_points", comparison.completeness.values.size()},
       {"estimate_points", comparison.accuracy.values.size()},
       {"threshold", comparison.threshold},
       {"precision", comparison.accuracy.share_within},
       {"recall", comparison.completeness.share_within},
       {"f_score", comparison.f_score()},
       {"chamfer", comparison.chamfer()},
       {"accuracy", figures(comparison.accuracy)},
       {"completeness", figures(comparison.completeness)},
       {"alignment", {{"scale", scale}, {"quaternion_xyzw", xyzw_json(rotation)}, {"translation", xyz_json(shift)}}},
       {"warnings", comparison.warnings}});
}

std::string cloud_comparison_table(const CloudComparison& comparison) {
  const auto row = [](const char* title, const CloudDistances& distances) {
    return fmt::format("{:<13}{:>10}{:>11.4g}{:>11.4g}{:>11.4g}{:>11.4g}{:>9.2f}%\n", title, distances.values.size(),
                       distances.mean, distances.median, distances.rmse, distances.max, 100 * distances.share_within);
  };
  const auto& [scale, rotation, shift] = comparison.reference_from_estimate;
  return fmt::format("{:>23}{:>11}{:>11}{:>11}{:>11}{:>10}\n", "points", "mean", "median", "rmse", "max", "within") +
         row("accuracy", comparison.accuracy) + row("completeness", comparison.completeness) +
         fmt::format("F-score at {}: {:.4f}\nChamfer distance: {:.4g}\n", comparison.threshold, comparison.f_score(),
                     comparison.chamfer()) +
         fmt::format("alignment: scale {:.6g}, turn {:.4g} deg, shift {:.4g}\n", scale,
                     to_degrees(so3_log(rotation).norm()), shift.norm());
}

}  // namespace

std::string compare_cloud_files(const CloudFilesRequest& request) {
  check_cloud_request(request);
  const PointCloud reference = read_filled_cloud(request.reference);
  PointCloud estimate = read_filled_cloud(request.estimate);
  const Sim3 start = request.reference_poses.empty() ? Sim3() : alignment_by_poses(request);
  const CloudComparison comparison =
      compare_clouds(reference, std::move(estimate), {request.threshold, start, request.icp, request.scale});
  for (const std::string& warning : comparison.warnings) log_warning("{}", warning);
  if (!request.errors.empty())
    write_own_file(request.errors, [&](const auto& draft) { write_ply(draft, error_coloured(comparison)); });
  return request.json ? cloud_comparison_json(comparison) : cloud_comparison_table(comparison);
}

}  // namespace cairn
