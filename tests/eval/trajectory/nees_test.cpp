#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "eval/present/comparison_text.h"
#include "io/trajectories/covariance_file.h"
#include "io/trajectories/pose_rows.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::Contains;
using testing::HasSubstr;

/// An estimate in a world of its own, whose errors are drawn from its covariances.
class NeesScoring : public testing::Test {
 protected:
  NeesScoring() {
    Random random(3);
    Mat6 root = (Vec6() << 0.1, 0.002, 0.01, 0.001, 0.02, 0.004).finished().asDiagonal();
    root(1, 5) = 0.02;
    for (int i = 0; i < 2000; ++i) {
      const Mat6 own_root = i > 0 ? root : Mat6((Vec6() << 0, 0, 0, 0.01, 0.01, 0).finished().asDiagonal());
      const Vec6 error = own_root * (Vec6() << random_vector(random), random_vector(random)).finished();
      const Rigid3 pose = random_pose(random, 1, 5);
      const Rigid3 truth{so3_exp(error.tail<3>()) * pose.rotation, pose.translation + error.head<3>()};
      const std::int64_t time_ns = i * kNsPerSecond / 10;
      estimate.poses.push_back({time_ns, pose});
      reference.poses.push_back({time_ns, Rigid3{so3_exp({0, 0, 1.2}), {5, -3, 2}} * truth});
      covariances.push_back({time_ns, own_root * own_root.transpose()});
    }
    options.diagnose = false;
  }

  Evaluation scored() const { return evaluate(reference, estimate, options, covariances); }
  Nees nees() const { return scored().nees.value_or(Nees()); }

  Trajectory reference;
  Trajectory estimate;
  std::vector<StampedCovariance> covariances;
  EvalOptions options;
};

TEST_F(NeesScoring, TrueCovariancesGiveTheDegreesOfFreedomWhateverTheAlignment) {
  for (const AlignMode mode : {AlignMode::kSe3, AlignMode::kSim3, AlignMode::kYaw, AlignMode::kOrigin}) {
    options.align = mode;
    const Nees found = nees();
    EXPECT_EQ(found.poses, 1999);
    EXPECT_NEAR(found.pose.mean, 6, 0.25);
    EXPECT_NEAR(found.position.mean, 3, 0.2);
    EXPECT_NEAR(found.rotation.mean, 3, 0.2);
    EXPECT_NEAR(found.pose.share_within, 0.95, 0.015);
    EXPECT_NEAR(found.rotation.share_above, 0.025, 0.012);
  }
  EXPECT_THAT(scored().warnings, testing::Not(Contains(HasSubstr("NEES"))));
  options.align = AlignMode::kNone;
  EXPECT_GT(nees().pose.mean, 1000);
}

TEST_F(NeesScoring, HalvedSigmasQuadrupleItAndATimeOffsetChangesNothing) {
  const double mean = nees().pose.mean;
  for (StampedCovariance& stamped : covariances) stamped.covariance /= 4;
  for (StampedPose& pose : reference.poses) pose.time_ns += 7 * kNsPerSecond;
  options.corrections.time_offset_ns = 7 * kNsPerSecond;
  EXPECT_NEAR(nees().pose.mean, 4 * mean, 1e-9);
}

TEST_F(NeesScoring, AnExactFirstPoseAlignsAWorldWithoutGravity) {
  covariances[0].covariance.setZero();
  reference.poses[0].world_from_cam = Rigid3{so3_exp({0, 0, 1.2}), {5, -3, 2}} * estimate.poses[0].world_from_cam;
  for (StampedPose& pose : reference.poses) pose.world_from_cam = Rigid3{so3_exp({1, 0, 0})} * pose.world_from_cam;
  EXPECT_EQ(nees().align, AlignMode::kOrigin);
  EXPECT_NEAR(nees().pose.mean, 6, 0.25);
  covariances[0].covariance(3, 3) = 1e-4;
  EXPECT_THAT(scored().warnings, Contains(HasSubstr("differ in tilt by 57 deg")));
}

TEST_F(NeesScoring, WarnsOfWhatItCannotScore) {
  covariances.resize(1990);
  covariances[5].covariance.setZero();
  reference.poses.erase(reference.poses.begin());
  EXPECT_THAT(scored().warnings, Contains(HasSubstr("11 paired poses have no NEES")));
  EXPECT_THAT(scored().warnings, Contains(HasSubstr("lacks the estimate's first pose")));
  reference.has_rotations = false;
  EXPECT_TRUE(to_json(scored())["nees"].is_null());
}

TEST_F(NeesScoring, ComesFromARunFolderOrANamedFile) {
  const ScratchFolder folder;
  write_tum(folder / "truth.txt", reference);
  write_tum(folder / "run/trajectory.txt", estimate);
  write_covariances(folder / "run" / kCovarianceFileName, covariances);
  EXPECT_EQ(read_covariances(folder / "run" / kCovarianceFileName)[7].covariance, covariances[7].covariance);
  const auto printed = [&](const TrajectorySource& source, const char* format) {
    return format_comparison(compare_trajectory_files({folder / "truth.txt", {}}, {source}, options), format);
  };
  EXPECT_NEAR(Json::parse(printed({folder / "run", {}}, "json"))["nees"]["pose"]["mean"].get<double>(),
              nees().pose.mean, 1e-4);
  EXPECT_THAT(printed({folder / "run/trajectory.txt", {}, folder / "run" / kCovarianceFileName}, "text"),
              HasSubstr("NEES position"));
  EXPECT_THAT(printed({folder / "run/trajectory.txt", {}}, "text"), testing::Not(HasSubstr("NEES")));
}

TEST(CovarianceFile, ReadsWholeMatricesAndNamesFaults) {
  const ScratchFolder folder;
  const auto row = [](int entries, const char* first) {
    std::string text = std::string("0.5 ") + first;
    for (int i = 1; i < entries; ++i) text += i % 7 == 0 ? " 2" : " 0";
    return text + "\n";
  };
  const auto fault = [&](const std::string& text) {
    return error_of([&] { read_covariances(folder.write("c.txt", text)); });
  };
  EXPECT_EQ(read_covariances(folder.write("c.txt", row(36, "2")))[0].covariance, 2 * Mat6::Identity());
  EXPECT_THAT(fault(row(36, "2") + row(20, "2")), HasSubstr("c.txt:2: has 21 columns"));
  EXPECT_THAT(fault(row(21, "-1")), HasSubstr("negative variance"));
  EXPECT_THAT(fault("# cairn pose covariances, format 2\n" + row(21, "1")), HasSubstr("newer cairn"));
  EXPECT_THAT(fault("# nothing\n"), HasSubstr("no covariance"));
}

}  // namespace
}  // namespace cairn
