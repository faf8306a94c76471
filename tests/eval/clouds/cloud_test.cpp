#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "eval/clouds/cloud_files.h"
#include "io/models/clouds/cloud_reader.h"
#include "io/models/ply.h"
#include "io/trajectories/pose_rows.h"
#include "io/trajectories/trajectory_file.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

/// Hills over a square of 2 by 2.
PointCloud hilly_cloud(std::uint64_t seed, const Sim3& move = {}) {
  Random random(seed);
  PointCloud cloud;
  for (int i = 0; i < 20'000; ++i) {
    const double x = random.uniform(-1, 1);
    const double y = random.uniform(-1, 1);
    cloud.positions.push_back(move * Vec3(x, y, 0.3 * std::sin(3 * x) * std::cos(2 * y + x)));
  }
  return cloud;
}

TEST(CloudComparison, GivesTheFiguresWorkedOutByHand) {
  PointCloud reference;
  PointCloud estimate;
  reference.positions = {{0, 0, 0}, {1, 0, 0}, {2, 0, 0}, {3, 0, 0}};
  estimate.positions = {{0, 0, 0}, {1, 0.75, 0}};
  CloudComparisonOptions options;
  options.threshold = 0.25;
  const CloudComparison result = compare_clouds(reference, estimate, options);
  EXPECT_THAT(result.accuracy.values, testing::ElementsAre(0, 0.75));
  EXPECT_THAT(result.completeness.values, testing::ElementsAre(0, 0.75, 1.25, std::sqrt(4.5625)));
  EXPECT_DOUBLE_EQ(result.f_score(), 1.0 / 3);
  EXPECT_DOUBLE_EQ(result.chamfer(), (0.375 + (2 + std::sqrt(4.5625)) / 4) / 2);
  const std::vector<Rgb> colours = error_coloured(result).colours;
  EXPECT_GT(colours[0][2], 2 * colours[0][0]);
  EXPECT_GT(colours[1][0], 2 * colours[1][2]);
}

TEST(CloudComparison, MeasuresToAMeshsSurfaceRatherThanItsCorners) {
  const PointCloud square{{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}}, {}, {}, {{0, 1, 2}, {0, 2, 3}}};
  PointCloud half = square;
  half.triangles.pop_back();
  const CloudComparison result = compare_clouds(square, half, {});
  EXPECT_EQ(result.accuracy.share_within, 1);
  EXPECT_NEAR(result.completeness.share_within, 0.5 + 0.02 * std::sqrt(2), 0.01);
}

TEST(CloudComparison, IcpUndoesASmallSimilarityFarFromTheOriginDespiteOutliers) {
  const Sim3 far{1, Quat::Identity(), {4e5, 5e6, 100}};
  PointCloud estimate = hilly_cloud(2, far * Sim3{1.05, so3_exp({0.05, -0.04, 0.08}), {0.06, -0.05, 0.1}});
  Random random(5);
  for (int i = 0; i < 2000; ++i) estimate.positions.push_back(far * random_vector(random));
  CloudComparisonOptions options;
  EXPECT_LT(compare_clouds(hilly_cloud(1, far), estimate, options).f_score(), 0.3);
  options.icp = options.icp_scale = true;
  const CloudComparison result = compare_clouds(hilly_cloud(1, far), estimate, options);
  EXPECT_NEAR(result.reference_from_estimate.scale, 1 / 1.05, 1e-3);
  EXPECT_GT(result.completeness.share_within, 0.98);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
}

TEST(CloudComparison, WarnsOfCloudsThatDoNotMeet) {
  const CloudComparison result = compare_clouds(hilly_cloud(1), hilly_cloud(1, {1, Quat::Identity(), {0, 0, 1}}), {});
  EXPECT_EQ(result.f_score(), 0);
  EXPECT_THAT(result.warnings, testing::ElementsAre(testing::HasSubstr("hardly meet")));
}

TEST(CloudFiles, AlignsByPosesAndNeverOverwritesAnInput) {
  const ScratchFolder folder;
  Random random(7);
  const Sim3 move{0.3, so3_exp({1, 2, 0}), {5, 0, 1}};
  Trajectory truth;
  Trajectory moved;
  for (int i = 0; i < 10; ++i) {
    truth.poses.push_back({i * kNsPerSecond, random_pose(random)});
    moved.poses.push_back({i * kNsPerSecond, move.move(truth.poses.back().world_from_cam)});
  }
  CloudFilesRequest request;
  write_ply(request.reference = folder / "true.ply", hilly_cloud(1));
  write_tum(request.reference_poses = folder / "true.txt", truth);
  request.estimate = folder / "run";
  write_ply(request.estimate / "dense.ply", hilly_cloud(1, move));
  write_tum(request.estimate / "trajectory.txt", moved);
  request.scale = request.json = true;
  request.errors = folder / "errors.ply";
  EXPECT_LT(nlohmann::json::parse(compare_cloud_files(request))["chamfer"].get<double>(), 1e-5);
  EXPECT_EQ(read_cloud(request.errors).positions.size(), 20'000);

  request.errors = request.estimate / "." / "dense.ply";
  const std::string before = read_file(request.errors);
  EXPECT_THAT(error_of([&] { compare_cloud_files(request); }), testing::HasSubstr("is one of the clouds"));
  EXPECT_TRUE(read_file(request.errors) == before);
}

}  // namespace
}  // namespace cairn
