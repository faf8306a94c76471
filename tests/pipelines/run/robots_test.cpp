#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/files.h"
#include "base/parallel.h"
#include "eval/trajectory/relations.h"
#include "io/models/g2o.h"
#include "io/text/json_file.h"
#include "io/trajectories/trajectory_file.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/run/run.h"
#include "pipelines/tools/solve_graph_file.h"
#include "tests/support/paths.h"
#include "tests/support/robot_logs.h"

namespace cairn {
namespace {

using testing::HasSubstr;

class RobotRun : public testing::Test {
 protected:
  void run(const std::string& output, int threads) {
    options.output = folder / output;
    with_threads(threads, [&] { run_reconstruction(options); });
  }

  /// On another number of threads, and resumed.
  void expect_the_same_again(const std::string& first_stage) {
    options.until = first_stage;
    run("again", 1);
    options.until.clear();
    run("again", 1);
    EXPECT_THAT(read_json(folder / "again/timings.json")["reused"].dump(), HasSubstr(first_stage));
    for (const std::string& name : files_below(folder / "out"))
      EXPECT_TRUE(!repeats_exactly(name) || read_file(folder / "out" / name) == read_file(folder / "again" / name))
          << name;
  }

  std::string refusal() {
    try {
      run("refused", 1);
    } catch (const InputError& error) {
      return error.what();
    }
    return "none";
  }

  ScratchFolder folder;
  RunOptions options;
};

TEST_F(RobotRun, ALaserLogGivesPosesAMapAndAReport) {
  const auto [log, truth] = simulated_scans({});
  options.inputs = {folder.write("in/robot.clf", carmen_text_of(log))};
  run("out", 3);
  EXPECT_EQ(read_json(folder / "out/summary.json")["verdict"], "good");
  const Trajectory estimate = read_trajectory(folder / "out/trajectory.txt");
  ASSERT_EQ(estimate.poses.size(), truth.size());
  const Vec3 way = (truth[20].inverse() * truth[470]).vector();
  const Json score = score_relations(
      folder.write("true.relations",
                   fmt::format("204 294 {} {} 0 0 0 {}\n204 999 0 0 0 0 0 0\n", way.x() + 1, way.y(), way.z())),
      estimate, 0.01);
  EXPECT_NEAR(score["translation"]["mean"].get<double>(), 1, 0.03);
  EXPECT_LT(score["rotation_deg"]["mean"].get<double>(), 0.2);
  EXPECT_EQ(score["unpaired"], 1);
  EXPECT_THAT(read_file(folder / "out/map.yaml"), HasSubstr("image: map.png\nresolution: 0.05\norigin: ["));
  EXPECT_THAT(read_file(folder / "out/report.html"), HasSubstr("data:image/png;base64,iVBOR"));
  expect_the_same_again("scans");

  options.assignments = {"laser.mirrored=true"};
  EXPECT_THAT(refusal(), HasSubstr("mirrored or upside-down"));
  options.assignments = {"estimator=ekf"};
  EXPECT_THAT(refusal(), HasSubstr("no input for the ekf estimator"));
  options.inputs = {folder / "out"};
  EXPECT_THAT(refusal(), HasSubstr("has no images"));
}

TEST_F(RobotRun, SightingsGiveLandmarksAndCovariances) {
  const auto [log, truth] = simulated_sightings(0, true);
  std::string odometry = "time,speed,side_speed,turn_rate\n";
  std::string sightings = "time,id,range,bearing\n";
  std::string poses;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    const double time_s = to_seconds(log.epochs[i].time_ns);
    const Rigid2& step = log.epochs[std::min(i + 1, truth.size() - 1)].step.before_from_after;
    const Vec2 speed = 2 * (Eigen::Rotation2Dd(-step.angle_rad / 2) * step.translation);
    odometry += fmt::format("{},{},{},{}\n", time_s, speed.x(), speed.y(), 2 * step.angle_rad);
    for (const auto& [range_m, bearing_rad, landmark] : log.epochs[i].sightings)
      sightings += fmt::format("{},{},{},{}\n", time_s, log.ids[landmark], range_m, bearing_rad);
    poses += fmt::format("{} {} {} 0 0 0 {} {}\n", time_s, truth[i].translation.x(), truth[i].translation.y(),
                         std::sin(truth[i].angle_rad / 2), std::cos(truth[i].angle_rad / 2));
  }
  folder.write("in/odometry.csv", odometry);
  folder.write("in/groundtruth.txt", poses);
  options.inputs = {folder.write("in/sightings.csv", sightings).parent_path()};
  options.estimator = "fastslam";
  options.assignments = {"landmarks.particles=30"};
  run("out", 3);
  const Json metrics = read_json(folder / "out/metrics.json")["final"];
  EXPECT_LT(metrics["ate"]["translation"]["rmse"].get<double>(), 0.3);
  EXPECT_EQ(metrics["nees"]["position"]["degrees_of_freedom"], 2);
  EXPECT_EQ(std::ranges::count(read_file(folder / "out/landmarks.csv"), '\n'), 61);
  expect_the_same_again("landmarks");
}

TEST_F(RobotRun, GraphsSolveTheirLandmarksInThePlaneAndInSpace) {
  const std::string planar =
      "EDGE_SE2 0 2 1.2 0 0 1 0 0 1 0 1e4\nEDGE_SE2_XY 0 1 1 1 1e4 0 1e4\nEDGE_SE2_XY 2 1 0 1 1e4 0 1e4\n";
  // The sensor is a metre up, and turned a quarter to the left.
  const std::string spatial =
      "PARAMS_SE3OFFSET 4 0 0 1 0 0 0.70710678 0.70710678\nVERTEX_TRACKXYZ 1 9 9 9\n"
      "EDGE_SE3:QUAT 0 2 1.2 0 0 0 0 0 1 1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 1e5 0 0 1e5 0 1e5\n"
      "EDGE_SE3_TRACKXYZ 0 1 4 1 -1 -1 1e4 0 0 1e4 0 1e4\nEDGE_SE3_TRACKXYZ 2 1 4 1 0 -1 1e4 0 0 1e4 0 1e4\n";
  for (const std::string& text : {planar, spatial}) {
    const std::filesystem::path solved = folder / fmt::format("{}.g2o", text.size());
    solve_graph_file(folder.write("graph.g2o", text), solved, {});
    const PoseGraph graph = read_g2o(solved).graph;
    EXPECT_TRUE(graph.nodes[1].is_point && graph.edges[0].trusted);
    EXPECT_LT((graph.nodes[1].world_from_node.translation - Vec3(1, 1, 0)).norm(), 1e-3);
    EXPECT_LT((graph.nodes[2].world_from_node.translation - Vec3(1, 0, 0)).norm(), 1e-3);
    EXPECT_LT((graph.edges[1].i_from_j.translation - Vec3(1, 1, 0)).norm(), 1e-6);
  }
  EXPECT_THROW(read_g2o(folder.write("graph.g2o", planar + "VERTEX_XY 2 0 0\n")), InputError);
}

}  // namespace
}  // namespace cairn
