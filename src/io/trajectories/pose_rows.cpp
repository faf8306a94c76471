#include "io/trajectories/pose_rows.h"

#include <fmt/ranges.h>

#include <span>

#include "base/files.h"
#include "io/text/numbers.h"

namespace cairn {

void write_tum(const std::filesystem::path& path, const Trajectory& trajectory) {
  std::string text = "# time[s] tx ty tz qx qy qz qw\n";
  for (const auto& [time_ns, pose] : trajectory.poses) {
    text += fmt::format("{} {:.9f} {:.9f}\n", format_seconds(time_ns), fmt::join(pose.translation, " "),
                        fmt::join(pose.rotation.coeffs(), " "));
  }
  write_file(path, text);
}

void write_kitti_poses(const std::filesystem::path& path, const Trajectory& trajectory) {
  std::string text;
  for (const StampedPose& pose : trajectory.poses) {
    Eigen::Matrix<double, 3, 4, Eigen::RowMajor> matrix;
    matrix << pose.world_from_cam.rotation.toRotationMatrix(), pose.world_from_cam.translation;
    text += fmt::format("{:.9f}\n", fmt::join(std::span(matrix.data(), matrix.size()), " "));
  }
  write_file(path, text);
}

void write_euroc_poses(const std::filesystem::path& path, const Trajectory& trajectory) {
  std::string text = "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []\n";
  for (const auto& [time_ns, pose] : trajectory.poses) {
    text += fmt::format("{},{:.9f},{:.9f},{:.9f}\n", time_ns, fmt::join(pose.translation, ","), pose.rotation.w(),
                        fmt::join(Vec3(pose.rotation.vec()), ","));
  }
  write_file(path, text);
}

}  // namespace cairn
