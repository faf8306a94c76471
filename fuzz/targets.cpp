#include "fuzz/targets.h"

#include <algorithm>
#include <fstream>
#include <nlohmann/json.hpp>

#include "api/cairn.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/calibration/calibration_file.h"
#include "io/datasets/imu_file.h"
#include "io/datasets/recording_reader.h"
#include "io/datasets/time_lists.h"
#include "io/images/depth_file.h"
#include "io/images/frame_reader.h"
#include "io/images/image_file.h"
#include "io/models/bal.h"
#include "io/models/clouds/cloud_reader.h"
#include "io/models/colmap/colmap_model.h"
#include "io/models/colmap/database.h"
#include "io/models/g2o.h"
#include "io/survey/control_file.h"
#include "io/survey/gps_table.h"
#include "io/text/json_file.h"
#include "io/trajectories/covariance_file.h"
#include "io/trajectories/trajectory_file.h"
#include "io/video/gopro.h"
#include "pipelines/run/settings.h"
#include "pipelines/suites/baseline.h"
#include "pipelines/suites/suite.h"
#include "store/map_file.h"
#include "store/unit_store.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

fs::path saved(const fs::path& file, std::string_view bytes) {
  std::ofstream(file, std::ios::binary) << bytes;
  return file;
}

std::string_view take_fuzzed_file(std::string_view& bytes) {
  const std::string_view file = bytes.substr(0, bytes.find(kFuzzFileBreak));
  bytes.remove_prefix(std::min(bytes.size(), file.size() + kFuzzFileBreak.size()));
  return file;
}

void promise(bool kept, const char* what) {
  if (!kept) throw std::logic_error(std::string("a reader broke its promise of ") + what);
}

void promise_pose(const Quat& rotation, const Vec3& translation) {
  promise(std::abs(rotation.norm() - 1) < 1e-6 && translation.allFinite(), "a finite, rigid pose");
}

void promise_trajectory(const Trajectory& trajectory) {
  for (const auto& [time_ns, pose] : trajectory.poses) promise_pose(pose.rotation, pose.translation);
  promise(std::ranges::is_sorted(trajectory.poses, {}, &StampedPose::time_ns), "poses in time order");
  promise(trajectory.names.empty() || trajectory.names.size() == trajectory.poses.size(), "a name for each pose");
}

/// Runs every one of `reads`.
bool any_accepts(const auto&... reads) {
  const auto accepts = [](const auto& read) {
    try {
      read();
      return true;
    } catch (const InputError&) {
      return false;
    }
  };
  return (static_cast<int>(accepts(reads)) + ...) > 0;
}

bool fuzz_table(std::string_view bytes, const fs::path& folder) {
  const fs::path file = saved(folder / "table.csv", bytes);
  const auto imu = [&] {
    const std::vector<ImuSample> samples = read_imu_samples(file);
    for (const auto& [time_ns, gyro, accel] : samples) promise(gyro.allFinite() && accel.allFinite(), "finite values");
    promise(samples.back().time_ns - samples.front().time_ns > 0, "rising times");
  };
  const auto list = [&] {
    const StampedFiles listed = read_stamped_files(file, folder);
    for (const StampedFile& row : listed.files) promise(listed.nearest(row.time_ns, kNsPerSecond) == &row, "order");
  };
  const auto gps = [&] {
    const std::optional<GpsTable> table = read_gps_table(file);
    if (!table) throw InputError("no GPS table");
    promise_trajectory(table->positions);
  };
  const auto covariances = [&] {
    const std::vector<StampedCovariance> rows = read_covariances(file);
    promise(std::ranges::is_sorted(rows, {}, &StampedCovariance::time_ns), "covariances in time order");
  };
  return any_accepts(
      imu, list, gps, covariances, [&] { read_frame_times(file); }, [&] { read_control_file(file); },
      [&] { read_dates(file); });
}

bool fuzz_trajectory(std::string_view bytes, const fs::path& folder) {
  const bool is_run = bytes.find(kFuzzFileBreak) != std::string_view::npos;
  const fs::path file = saved(folder / "trajectory.txt", take_fuzzed_file(bytes));
  if (is_run) saved(folder / "cameras.json", bytes);
  return any_accepts([&] { promise_trajectory(read_trajectory(is_run ? folder : file)); });
}

bool fuzz_calibration(std::string_view bytes, const fs::path& folder) {
  const fs::path file = saved(folder / "calibration", bytes);
  const auto calibration = [&] {
    for (const RigCamera& camera : read_calibration_file(file).cameras) {
      promise(camera.intrinsics.fx > 0 && camera.intrinsics.fy > 0, "positive focal lengths");
      promise_pose(camera.cam_from_rig.rotation, camera.cam_from_rig.translation);
    }
  };
  return any_accepts(calibration, [&] { read_json(file); });
}

bool fuzz_g2o(std::string_view bytes, const fs::path& folder) {
  return any_accepts([&] {
    const PoseGraph graph = read_g2o(saved(folder / "graph.g2o", bytes)).graph;
    for (const PoseEdge& edge : graph.edges) {
      promise(std::max(edge.i, edge.j) < count_of(graph.nodes), "edges between nodes");
      promise(edge.information.allFinite(), "finite information");
      promise_pose(edge.i_from_j.rotation, edge.i_from_j.translation);
    }
  });
}

bool fuzz_bal(std::string_view bytes, const fs::path& folder) {
  return any_accepts([&] {
    const BalProblem problem = read_bal(saved(folder / "problem", bytes));
    for (const BalObservation& seen : problem.observations) {
      promise(seen.camera < count_of(problem.cameras) && seen.point < count_of(problem.points), "valid indices");
    }
  });
}

bool fuzz_cloud(std::string_view bytes, const fs::path& folder) {
  return any_accepts([&] {
    const PointCloud cloud = read_cloud(saved(folder / "cloud", bytes));
    for (const Vec3& position : cloud.positions) promise(position.allFinite(), "finite points");
    for (const auto& corners : cloud.triangles) promise(std::ranges::max(corners) < count_of(cloud.positions), "faces");
  });
}

/// The first byte chooses between text and binary.
bool fuzz_colmap(std::string_view bytes, const fs::path& folder) {
  const std::string extension = bytes.starts_with('t') ? ".txt" : ".bin";
  bytes.remove_prefix(bytes.empty() ? 0 : 1);
  for (const char* stem : kFuzzColmapFiles) {
    fs::remove(folder / (stem + extension));
    if (!bytes.empty()) saved(folder / (stem + extension), take_fuzzed_file(bytes));
  }
  return any_accepts([&] {
    const SparseModel model = read_colmap_model(folder / ("images" + extension));
    for (const SparseImage& image : model.images) model.cam_from_world(image);
    sightings_of(model);
  });
}

bool fuzz_database(std::string_view bytes, const fs::path& folder) {
  return any_accepts([&] {
    const GivenMatches given = read_colmap_database(saved(folder / "database.db", bytes));
    for (const GivenMatches::Pair& pair : given.pairs)
      promise(std::max(pair.a, pair.b) < given.images.size(), "pairs of its images");
  });
}

/// Our PNG decoder, our walks through TIFF and WebP, and EXIF. Large images would only make it slow.
bool fuzz_image(std::string_view bytes, const fs::path& folder) {
  constexpr std::int64_t kMostPixels = 1 << 16;
  const fs::path file = saved(folder / "image", bytes);
  return any_accepts([&] {
    const ImageHeader header = read_image_header(file);
    promise(std::isfinite(header.exif.focal_px), "a finite focal length");
    if (std::int64_t{header.width} * header.height > kMostPixels) return;
    const GreyImage grey = read_image(file, {true, true}).grey;
    promise(grey.width == header.width && grey.height == header.height, "the header's size");
  });
}

/// Any of the three kinds of bag, by its first bytes.
bool fuzz_bag(std::string_view bytes, const fs::path& folder) {
  const fs::path file = saved(folder / "recording.bag", bytes);
  const auto recording = [&] {
    const Recording opened = open_recording(file, {});
    promise(std::ranges::is_sorted(opened.frames, {}, &FrameSource::time_ns), "frames in time order");
    for (const RigCamera& camera : opened.cameras)
      promise_pose(camera.cam_from_rig.rotation, camera.cam_from_rig.translation);
    if (!opened.robot) FrameReader(opened).read(0, {.colour = true, .depth = true});
  };
  return any_accepts(
      recording, [&] { promise_trajectory(read_trajectory(file)); },
      [&] { promise_trajectory(read_trajectory(file.string() + ":/tf:map.left")); });
}

/// A CARMEN log, an .npz, or odometry and sightings.
bool fuzz_robot(std::string_view bytes, const fs::path& folder) {
  fs::path input = saved(folder / (bytes.starts_with("PK") ? "log.npz" : "log.clf"), bytes);
  if (bytes.find(kFuzzFileBreak) != std::string_view::npos) {
    fs::create_directory(input = folder / "landmarks");
    for (const char* name : {"odometry.csv", "sightings.csv"}) saved(input / name, take_fuzzed_file(bytes));
  }
  return any_accepts([&] {
    const Recording opened = open_recording(input, {});
    promise(!opened.frames.empty() && std::ranges::is_sorted(opened.frames, {}, &FrameSource::time_ns),
            "frames in time order");
  });
}

bool fuzz_depth(std::string_view bytes, const fs::path& folder) {
  return any_accepts([&] {
    for (const float units : read_depth_file(saved(folder / "depth", bytes)).units.pixels)
      promise(units >= 0 && std::isfinite(units), "finite depth");
  });
}

bool fuzz_telemetry(std::string_view bytes, const fs::path& /*folder*/) {
  std::vector<TelemetryPayload> payloads;
  while (!bytes.empty()) payloads.push_back({1.0 * count_of(payloads), 1, std::string(take_fuzzed_file(bytes))});
  const Telemetry telemetry = read_gopro_telemetry(payloads);
  promise(std::ranges::is_sorted(telemetry.imu, {}, &ImuSample::time_ns), "samples in time order");
  for (const auto& [time_ns, gyro, accel] : telemetry.imu)
    promise(gyro.allFinite() && accel.allFinite(), "finite values");
  return !telemetry.imu.empty();
}

/// The binary files of a run folder.
bool fuzz_map(std::string_view bytes, const fs::path& folder) {
  const auto next_file = [&](const char* name) {
    const std::string contents(take_fuzzed_file(bytes));
    return saved(folder / name, contents + hash_bytes(contents));
  };
  return any_accepts([&] {
    Map map = read_map(next_file("map.bin"));
    read_descriptors(next_file("descriptors.bin"), map);
    fs::create_directory(folder / "units");
    UnitStore units(next_file("units/pack.bin").parent_path(), "seed");
    units.read("map", [](BinaryReader& file) { read_map(file); });
  });
}

/// What is made of JSON once it is parsed: a suite, settings, a baseline, or a run's manifest and summary.
bool fuzz_document(std::string_view bytes, const fs::path& folder) {
  const fs::path file = saved(folder / "manifest.json", bytes);
  const auto run = [&] {
    try {
      api::load(saved(folder / "summary.json", bytes).parent_path());
    } catch (const api::InputError& error) {
      throw InputError(error.what());
    }
  };
  return any_accepts(
      run, [&] { read_suite(file); }, [&] { resolve_settings(file, {}); }, [&] { read_baseline(file); });
}

constexpr FuzzTarget kFuzzTargets[] = {{"table", fuzz_table},
                                       {"trajectory", fuzz_trajectory},
                                       {"calibration", fuzz_calibration},
                                       {"g2o", fuzz_g2o},
                                       {"bal", fuzz_bal},
                                       {"cloud", fuzz_cloud},
                                       {"colmap", fuzz_colmap},
                                       {"database", fuzz_database},
                                       {"image", fuzz_image},
                                       {"map", fuzz_map},
                                       {"document", fuzz_document},
                                       {"bag", fuzz_bag},
                                       {"depth", fuzz_depth},
                                       {"robot", fuzz_robot},
                                       {"telemetry", fuzz_telemetry}};

}  // namespace

std::span<const FuzzTarget> fuzz_targets() { return kFuzzTargets; }

}  // namespace cairn
