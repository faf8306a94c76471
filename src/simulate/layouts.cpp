#include "simulate/layouts.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/statistics.h"
#include "io/calibration/calibration_file.h"
#include "io/images/image_file.h"
#include "io/models/ply.h"
#include "io/text/numbers.h"
#include "io/trajectories/pose_rows.h"
#include "simulate/euroc_files.h"
#include "simulate/planned_files.h"

namespace cairn {
namespace {

constexpr double kTumDepthUnitsPerM = 5000;

Image<std::uint16_t> tum_depth_image(const FloatImage& depth_m) {
  Image<std::uint16_t> image(depth_m.width, depth_m.height);
  std::ranges::transform(depth_m.pixels, image.pixels.begin(), [](float metres) {
    const long units = std::lround(metres * kTumDepthUnitsPerM);
    return static_cast<std::uint16_t>(units <= std::numeric_limits<std::uint16_t>::max() ? units : 0);
  });
  return image;
}

bool fits_kitti(const std::vector<RigCamera>& cameras) {
  constexpr double kRectifiedWithin = 1e-9;
  return std::ranges::all_of(cameras, [&](const RigCamera& camera) {
    return camera.intrinsics == cameras[0].intrinsics && camera.intrinsics.distortion == Camera().distortion &&
           camera.intrinsics.field() == LensField::kPerspective &&
           so3_log(camera.cam_from_rig.rotation).norm() < kRectifiedWithin;
  });
}

void check_rig_fits_layout(const Simulation& simulation, SimulatedLayout layout) {
  const auto require = [&](bool holds, const char* need, const char* remedy) {
    if (holds) return;
    const std::string& name = simulation_words<SimulatedLayout>()[static_cast<int>(layout)];
    throw InputError(fmt::format("the layout {} {}. {}.", name, need, remedy));
  };
  const std::size_t cameras = simulation.cameras().size();
  if (simulation.options().rig.kind == SimulatedRig::kRgbd) {
    require(layout == SimulatedLayout::kTumRgbd, "has no place for depth", "Use tum-rgbd");
  }
  if (layout == SimulatedLayout::kKitti) {
    require(fits_kitti(simulation.cameras()), "holds only rectified pinhole cameras", "Use euroc");
  } else if (layout == SimulatedLayout::kStereoFolders) {
    require(cameras == 2, "needs two cameras", "Choose a stereo rig");
  } else if (layout != SimulatedLayout::kEuroc) {
    require(cameras == 1, "holds one camera", "Use euroc, kitti or stereo-folders");
  }
  if (layout == SimulatedLayout::kEuroc) {
    const auto is_panorama = [](const RigCamera& camera) { return camera.intrinsics.field() == LensField::kPanorama; };
    require(std::ranges::none_of(simulation.cameras(), is_panorama), "has no model for a panorama",
            "Use frames or photos");
  }
  if (layout == SimulatedLayout::kPhotos) require(!simulation.options().imu, "has no times for an IMU", "Use euroc");
}

Mat3 pinhole_matrix(const Camera& camera) {
  return (Mat3() << camera.fx, 0, camera.cx, 0, camera.fy, camera.cy, 0, 0, 1).finished();
}

std::string kitti_matrix_row(const Mat3& left_factor, const Rigid3& pose) {
  Eigen::Matrix<double, 3, 4> matrix;
  matrix << pose.rotation.toRotationMatrix(), pose.translation;
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> product = left_factor * matrix;
  return fmt::format("{:.12e}\n", fmt::join(std::span(product.data(), product.size()), " "));
}

/// Lists a layout's files, without rendering them yet.
class LayoutPlanner {
 public:
  LayoutPlanner(const Simulation& simulation, std::filesystem::path folder)
      : simulation_(simulation), folder_(std::move(folder)) {
    paths_.input = folder_;
    paths_.frames = simulation.frame_count();
  }

  SimulationFiles write(SimulatedLayout layout) {
    if (layout == SimulatedLayout::kPhotos) plan_photos();
    if (layout == SimulatedLayout::kFrames) plan_frame_folders({"images"});
    if (layout == SimulatedLayout::kStereoFolders) plan_frame_folders({"left", "right"});
    if (layout == SimulatedLayout::kEuroc) plan_euroc();
    if (layout == SimulatedLayout::kKitti) plan_kitti();
    if (layout == SimulatedLayout::kTumRgbd) plan_tum_rgbd();
    if (simulation_.options().imu && layout != SimulatedLayout::kEuroc) {
      paths_.imu = add_text("imu.csv", euroc_imu_csv(simulation_.imu()));
      if (paths_.calibration.empty()) plan_calibration(0);
    }
    if (const std::optional<double> spacing_m = simulation_.options().surface_spacing_m) {
      paths_.surface = add({"surface.ply", [this, spacing_m](const auto& path) {
                              write_ply(path, simulation_.seen_surface(*spacing_m));
                            }});
    }
    write_planned_files(files_, folder_);
    return paths_;
  }

 private:
  std::filesystem::path add(PlannedFile file) { return folder_ / files_.emplace_back(std::move(file)).name; }
  std::filesystem::path add_text(std::string name, std::string text) {
    return add(planned_text(std::move(name), std::move(text)));
  }
  void add_colour(std::string name, int frame, int camera) {
    add({std::move(name), [=, this](const auto& path) { write_image(path, simulation_.colour(frame, camera)); }});
  }
  void add_grey(std::string name, int frame, int camera) {
    add({std::move(name), [=, this](const auto& path) { write_image(path, simulation_.grey(frame, camera)); }});
  }
  void set_input(const std::string& input) {
    input_ = input;
    paths_.input = (folder_ / input).parent_path();
  }
  const StampedPose& pose(int frame) const { return simulation_.trajectory().poses[frame]; }

  void plan_calibration(double depth_units_per_m) {
    Json json = {{"format_version", 1}};
    for (const RigCamera& camera : simulation_.cameras()) json["cameras"].push_back(to_json(camera));
    if (depth_units_per_m > 0) json["depth_units_per_m"] = depth_units_per_m;
    if (simulation_.options().imu) json["imu"] = to_json(simulation_.imu().calibration);
    paths_.calibration = add_text(input_ + "calibration.json", json_text(json));
  }

  void plan_times() {
    std::string times;
    for (const StampedPose& stamped : simulation_.trajectory().poses) times += format_seconds(stamped.time_ns) + "\n";
    add_text(input_ + "times.txt", times);
  }

  void plan_tum_truth() {
    paths_.ground_truth =
        add({"groundtruth.txt", [this](const auto& path) { write_tum(path, simulation_.trajectory()); }});
  }

  void plan_photos() {
    std::string truth = "# image tx ty tz qx qy qz qw\n";
    for (int frame = 0; frame < paths_.frames; ++frame) {
      const std::string name = fmt::format("{:04}.jpg", frame);
      add_colour("images/" + name, frame, 0);
      const Rigid3& at = pose(frame).world_from_cam;
      truth +=
          fmt::format("{} {:.9f} {:.9f}\n", name, fmt::join(at.translation, " "), fmt::join(at.rotation.coeffs(), " "));
    }
    set_input("images/");
    paths_.ground_truth = add_text("groundtruth.txt", truth);
    const Camera& camera = simulation_.cameras()[0].intrinsics;
    if (camera.model == CameraModel::kPinhole) {
      paths_.calibration =
          add_text("K.txt", fmt::format("{} 0 {}\n0 {} {}\n0 0 1\n", camera.fx, camera.cx, camera.fy, camera.cy));
    } else {
      plan_calibration(0);
    }
  }

  void plan_frame_folders(const std::vector<std::string>& folders) {
    for (int frame = 0; frame < paths_.frames; ++frame) {
      for (int camera = 0; camera < count_of(folders); ++camera) {
        add_colour(fmt::format("{}/{:06}.png", folders[camera], frame), frame, camera);
      }
    }
    if (folders.size() == 1) set_input(folders[0] + "/");
    plan_times();
    plan_calibration(0);
    plan_tum_truth();
  }

  void plan_euroc() {
    for (int camera = 0; camera < count_of(simulation_.cameras()); ++camera) {
      const std::string sensor = fmt::format("mav0/cam{}/", camera);
      std::string list = "#timestamp [ns],filename\n";
      for (int frame = 0; frame < paths_.frames; ++frame) {
        list += fmt::format("{0},{0}.png\n", pose(frame).time_ns);
        add_grey(fmt::format("{}data/{}.png", sensor, pose(frame).time_ns), frame, camera);
      }
      add_text(sensor + "data.csv", list);
      add_text(sensor + "sensor.yaml", euroc_camera_yaml(simulation_, camera));
    }
    if (const auto& imu = simulation_.options().imu) {
      add_text("mav0/imu0/data.csv", euroc_imu_csv(simulation_.imu()));
      add_text("mav0/imu0/sensor.yaml", euroc_imu_yaml(*imu));
    }
    paths_.ground_truth = add_text("mav0/state_groundtruth_estimate0/data.csv", euroc_truth_csv(simulation_));
  }

  /// KITTI's world is the first frame's camera.
  void plan_kitti() {
    set_input("sequences/00/");
    std::string projections;
    for (int camera = 0; camera < count_of(simulation_.cameras()); ++camera) {
      const RigCamera& rig_camera = simulation_.cameras()[camera];
      projections += fmt::format("P{}: {}", camera,
                                 kitti_matrix_row(pinhole_matrix(rig_camera.intrinsics), rig_camera.cam_from_rig));
      for (int frame = 0; frame < paths_.frames; ++frame) {
        add_grey(fmt::format("{}image_{}/{:06}.png", input_, camera, frame), frame, camera);
      }
    }
    std::string poses;
    for (const StampedPose& stamped : simulation_.trajectory().poses) {
      poses += kitti_matrix_row(Mat3::Identity(), pose(0).world_from_cam.inverse() * stamped.world_from_cam);
    }
    add_text(input_ + "calib.txt", projections);
    plan_times();
    paths_.ground_truth = add_text("poses/00.txt", poses);
  }

  void plan_tum_rgbd() {
    std::string colours = "# timestamp filename\n";
    std::string depths = colours;
    for (int frame = 0; frame < paths_.frames; ++frame) {
      const std::int64_t time_ns = pose(frame).time_ns;
      const std::string stamp = fmt::format("{}.{:06}", time_ns / kNsPerSecond, time_ns % kNsPerSecond / 1000);
      colours += fmt::format("{0} rgb/{0}.png\n", stamp);
      depths += fmt::format("{0} depth/{0}.png\n", stamp);
      add_colour("rgb/" + stamp + ".png", frame, 0);
      add({"depth/" + stamp + ".png",
           [=, this](const auto& path) { write_image(path, tum_depth_image(simulation_.depth(frame))); }});
    }
    add_text("rgb.txt", colours);
    add_text("depth.txt", depths);
    plan_calibration(kTumDepthUnitsPerM);
    plan_tum_truth();
  }

  const Simulation& simulation_;
  std::filesystem::path folder_;
  std::string input_;  ///< The input's folder within folder_, ending in a slash; or empty.
  std::vector<PlannedFile> files_;
  SimulationFiles paths_;
};

}  // namespace

SimulationFiles write_simulation(const Simulation& simulation, const std::filesystem::path& folder) {
  const SimulatedLayout layout = chosen_layout(simulation.options());
  check_rig_fits_layout(simulation, layout);
  return LayoutPlanner(simulation, folder).write(layout);
}

SimulationFiles write_simulation(const SimulationOptions& options, const std::filesystem::path& folder) {
  return write_simulation(Simulation(options), folder);
}

std::string describe(const SimulationFiles& files) {
  std::string text = fmt::format("frames: {}\n", files.frames);
  for (const auto& [key, path] : {std::pair{"input", files.input},
                                  {"calib", files.calibration},
                                  {"imu", files.imu},
                                  {"groundtruth", files.ground_truth},
                                  {"surface", files.surface}}) {
    if (!path.empty()) text += fmt::format("{}: {}\n", key, path.string());
  }
  return text;
}

}  // namespace cairn
