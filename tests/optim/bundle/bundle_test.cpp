#include "optim/bundle/bundle.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "base/parallel.h"
#include "optim/bundle/ceres_reference.h"
#include "tests/optim/bundle/schur_checks.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

using BlockKind = BundleBlock::Kind;

constexpr std::array kBundleLenses{CameraModel::kPinhole, CameraModel::kRadial, CameraModel::kRadialTangential,
                                   CameraModel::kKannalaBrandt};
/// Without distortion, a pinhole has nothing for entries 3 and 4.
constexpr FreeEntries kPinholeEntries = 0b100111;

struct BundleScene {
  CameraModel model = CameraModel::kRadial;
  int poses = 6;
  int points = 60;
  bool stereo = false;
  bool depth = false;
  bool free_lens = false;
  double noise_px = 0;
};

void add_bundle_cameras(const BundleScene& scene, BundleProblem& problem) {
  Camera lens{scene.model, 640, 480, 500, 505, 315, 245};
  std::copy_n(std::array{-0.1, 0.03, 0.002, -0.001, 0.004}.begin(), distortion_count(scene.model),
              lens.distortion.begin());
  const FreeEntries free = scene.model == CameraModel::kPinhole ? kPinholeEntries : kAllFree;
  problem.cameras.push_back({{lens, {}}, scene.free_lens ? free : kAllFixed});
  if (!scene.stereo) return;
  problem.cameras.push_back(problem.cameras[0]);
  problem.cameras[1].camera.cam_from_rig = {so3_exp({0.02, -0.05, 0.03}), {-0.3, 0.01, 0.02}};
}

/// Poses that look at a ball of points, at their true values. The first two are fixed.
BundleProblem true_bundle(const BundleScene& scene) {
  Random random(11);
  BundleProblem problem;
  add_bundle_cameras(scene, problem);
  for (int i = 0; i < scene.poses; ++i) {
    const Rigid3 pose{so3_exp(random_vector(random, 0.5)), Vec3(0, 0, 5) + random_vector(random, 0.4)};
    problem.poses.push_back({pose, i < 2 ? kAllFixed : kAllFree});
  }
  for (int i = 0; i < scene.points; ++i) {
    problem.points.push_back({random_vector(random, 0.8), scene.poses * count_of(problem.cameras)});
    for (int pose = 0; pose < scene.poses; ++pose) {
      for (int camera = 0; camera < count_of(problem.cameras); ++camera) {
        const RigCamera& seeing = problem.cameras[camera].camera;
        const Vec3 local = seeing.cam_from_rig * (problem.poses[pose].rig_from_world * problem.points[i].position);
        const Vec2 pixel =
            seeing.intrinsics.project(local).value_or(Vec2::Zero()) + random_vector(random, scene.noise_px).head<2>();
        problem.observations.push_back({pose, camera, pixel.cast<float>(), static_cast<float>(random.uniform(0.5, 1.5)),
                                        scene.depth && (i + pose) % 2 == 0 ? static_cast<float>(local.z()) : 0});
      }
    }
  }
  return problem;
}

BundleProblem disturbed_bundle(BundleProblem problem) {
  Random random(12);
  for (BundlePose& pose : problem.poses) {
    if (pose.free != kAllFixed) pose.rig_from_world = random_pose(random, 0.01, 0.05) * pose.rig_from_world;
  }
  for (BundlePoint& point : problem.points) point.position += random_vector(random, point.fixed ? 0 : 0.05);
  for (BundleCamera& camera : problem.cameras) {
    if (camera.free != kAllFixed)
      camera.camera.intrinsics = camera.camera.intrinsics.stepped(Vec6(0.02, 3, -2, 0.02, -0.01, 0.005));
  }
  return problem;
}

double worst_centre_error_m(const BundleProblem& a, const BundleProblem& b) {
  double worst = 0;
  for (int i = 0; i < count_of(a.poses); ++i) {
    worst = std::max(worst, (a.poses[i].rig_from_world.centre() - b.poses[i].rig_from_world.centre()).norm());
  }
  return worst;
}

/// The first half of a state is the way from one pose's centre to another's.
class WayBetweenPoses : public BundleFactor {
 public:
  WayBetweenPoses(int from, int to) : from_(from), to_(to) {}

  std::vector<BundleBlock> blocks() const override {
    return {{BlockKind::kState, 0}, {BlockKind::kPose, to_}, {BlockKind::kPose, from_}};
  }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    const Rigid3& from = problem.poses[from_].rig_from_world;
    const Rigid3& to = problem.poses[to_].rig_from_world;
    if (jacobian != nullptr) {
      jacobian->setZero(3, 18);
      jacobian->middleCols<3>(0) = -Mat3::Identity();
      jacobian->middleCols<3>(9) = -Mat3(to.rotation.conjugate());
      jacobian->middleCols<3>(15) = Mat3(from.rotation.conjugate());
    }
    return to.centre() - from.centre() - problem.states[0].value.head<3>();
  }

 private:
  int from_;
  int to_;
};

void add_way_factor(BundleProblem& problem, int from, int to) {
  problem.states = {{Vec6::Ones(), 0b000111}};
  problem.factors.push_back(std::make_shared<WayBetweenPoses>(from, to));
}

/// Has every kind of residual and of unknown.
BundleProblem small_full_bundle(CameraModel model) {
  BundleProblem problem = true_bundle({model, 4, 12, true, true, true, 0.5});
  problem.points[0].fixed = true;
  problem.points[1].expected_distance = 4;
  add_way_factor(problem, 3, 2);
  add_way_factor(problem, 0, 3);
  return disturbed_bundle(problem);
}

TEST(Bundle, JacobiansMatchDifferencesForEveryLensAndResidual) {
  for (const CameraModel model : kBundleLenses) {
    BundleProblem full = small_full_bundle(model);
    EXPECT_LT(jacobian_error(*make_bundle_model(full)), 1e-5) << camera_model_name(model);
    BundleProblem plain = disturbed_bundle(true_bundle({.model = model, .poses = 3, .points = 8}));
    EXPECT_LT(jacobian_error(*make_bundle_model(plain)), 1e-5) << camera_model_name(model);
  }
}

TEST(Bundle, WeightedRowsGiveTheGradientOfEachLoss) {
  for (const Loss& loss : {Loss{}, Loss::huber(5), Loss::cauchy(2)}) {
    BundleProblem problem = small_full_bundle(CameraModel::kRadialTangential);
    problem.loss = loss;
    EXPECT_LT(gradient_error(*make_bundle_model(problem)), 1e-4) << static_cast<int>(loss.kind);
  }
}

TEST(Bundle, RecoversPosesPointsAndLenses) {
  for (const CameraModel model : kBundleLenses) {
    for (const bool with_rig : {false, true}) {
      const BundleProblem truth =
          true_bundle({.model = model, .stereo = with_rig, .depth = with_rig, .free_lens = true});
      BundleProblem problem = disturbed_bundle(truth);
      SCOPED_TRACE(camera_model_name(model));
      EXPECT_TRUE(solve_bundle(problem).converged);
      EXPECT_LT(worst_centre_error_m(problem, truth), 1e-5);
      EXPECT_LT((problem.points[7].position - truth.points[7].position).norm(), 1e-5);
      const Camera& lens = problem.cameras.back().camera.intrinsics;
      const Camera& true_lens = truth.cameras.back().camera.intrinsics;
      EXPECT_NEAR(lens.fy, true_lens.fy, 1e-3);
      EXPECT_NEAR(lens.cx, true_lens.cx, 1e-3);
      EXPECT_NEAR(lens.distortion[0], true_lens.distortion[0], 1e-5);
    }
  }
}

TEST(Bundle, DepthOrStereoGivesTheScale) {
  for (const bool stereo : {false, true}) {
    const BundleProblem truth = true_bundle({.stereo = stereo, .depth = !stereo});
    BundleProblem problem = truth;
    problem.poses[1].free = kAllFree;
    const Sim3 grow{1.1, Quat::Identity(), -0.1 * truth.poses[0].rig_from_world.centre()};
    for (BundlePose& pose : problem.poses) pose.rig_from_world = grow.move(pose.rig_from_world.inverse()).inverse();
    for (BundlePoint& point : problem.points) point.position = grow * point.position;
    solve_bundle(problem);
    EXPECT_LT(worst_centre_error_m(problem, truth), 1e-4) << stereo;
  }
}

TEST(Bundle, MovesFreeEntriesOnly) {
  BundleProblem problem = small_full_bundle(CameraModel::kRadial);
  problem.cameras[0].free = 0b000001;
  problem.factors.pop_back();
  const BundleProblem start = problem;
  solve_bundle(problem);
  EXPECT_EQ(problem.poses[1].rig_from_world.translation, start.poses[1].rig_from_world.translation);
  EXPECT_EQ(problem.points[0].position, start.points[0].position);
  EXPECT_EQ(problem.cameras[0].camera.intrinsics.cx, start.cameras[0].camera.intrinsics.cx);
  EXPECT_NE(problem.cameras[0].camera.intrinsics.fx, start.cameras[0].camera.intrinsics.fx);
  EXPECT_EQ(Vec3(problem.states[0].value.tail<3>()), Vec3::Ones());
  EXPECT_LT(problem.factors[0]->evaluate(problem, nullptr).norm(), 1e-4);
}

TEST(Bundle, RobustLossesShrugOffOutliers) {
  const BundleProblem truth = true_bundle({.points = 150, .noise_px = 0.2});
  const auto error_with = [&](const Loss& loss) {
    BundleProblem problem = disturbed_bundle(truth);
    for (std::size_t i = 3; i < problem.observations.size(); i += 13) problem.observations[i].pixel += Vec2f(60, -40);
    problem.loss = loss;
    solve_bundle(problem);
    return worst_centre_error_m(problem, truth);
  };
  const double plain = error_with({});
  EXPECT_LT(error_with(Loss::huber(1)), plain / 5);
  EXPECT_LT(error_with(Loss::cauchy(1)), plain / 10);
}

TEST(Bundle, EveryBackEndReachesTheCostOfCeresOnAnyThreadCount) {
  BundleProblem start =
      disturbed_bundle(true_bundle({.points = 600, .stereo = true, .free_lens = true, .noise_px = 0.5}));
  start.loss = Loss::huber(1);
  BundleProblem reference = start;
  const double best = solve_with_ceres(reference, {}).final_cost;
  for (const auto back_end :
       {LinearBackEnd::kDense, LinearBackEnd::kCholmod, LinearBackEnd::kConjugateGradients, LinearBackEnd::kImplicit}) {
    std::vector<double> costs;
    for (const int threads : {1, 3}) {
      BundleProblem problem = start;
      with_threads(threads, [&] { costs.push_back(solve_bundle(problem, {.back_end = back_end}).final_cost); });
      EXPECT_LT(worst_centre_error_m(problem, reference), 1e-3);
    }
    EXPECT_EQ(costs[0], costs[1]);
    EXPECT_NEAR(costs[0] / best, 1, 1e-5);
  }
}

TEST(Bundle, WorldMotionsLeaveEveryPoseItsView) {
  BundleProblem problem = true_bundle({.free_lens = true});
  const auto model = make_bundle_model(problem);
  const Rigid3& pose = problem.poses[2].rig_from_world;
  const Vec3& point = problem.points[0].position;
  for (int motion = 0; motion < kWorldMotions; ++motion) {
    const Eigen::Matrix<double, kWorldMotions, 1> change = 1e-5 * Eigen::Matrix<double, kWorldMotions, 1>::Unit(motion);
    const Sim3 moved{1 + change[6], so3_exp(change.head<3>()), change.segment<3>(3)};
    const Vec6 step = model->world_motions(0).value_or(WorldMotions<6>::Zero()) * change;
    EXPECT_LT((pose.stepped(step) * (moved * point) - moved.scale * (pose * point)).norm(), 1e-8) << motion;
  }
  EXPECT_FALSE(model->world_motions(model->structure().block_count() - 1));  // The lens.
}

/// A long wall, passed by eight times. Each point is seen by a few of the many poses near it.
BundleProblem revisited_wall() {
  constexpr int kPoses = 800;
  constexpr int kPasses = 8;
  constexpr int kReach = 60;
  Random random(13);
  BundleProblem problem;
  add_bundle_cameras({.free_lens = true}, problem);
  for (int i = 0; i < kPoses; ++i) {
    const Vec3 centre = Vec3(0.25 * i / kPasses, 0, 0) + random_vector(random, 0.3);
    problem.poses.push_back(
        {Rigid3{so3_exp(random_vector(random, 0.1)), centre}.inverse(), i % (kPoses - 1) == 0 ? kAllFixed : kAllFree});
  }
  for (int i = 0; i < 3 * kPoses; ++i) {
    BundlePoint point{Vec3(0.25 * i / (3 * kPasses), 0, 8) + random_vector(random, 1)};
    for (int pose = std::max(0, i / 3 - kReach); pose < std::min(kPoses, i / 3 + kReach); ++pose) {
      const auto pixel =
          problem.cameras[0].camera.intrinsics.project(problem.poses[pose].rig_from_world * point.position);
      if (!pixel || random.below(6) != 0) continue;
      problem.observations.push_back({pose, 0, (*pixel + random_vector(random, 0.5).head<2>()).cast<float>()});
      ++point.observation_count;
    }
    problem.points.push_back(point);
  }
  return problem;
}

TEST(Bundle, ACrowdedProblemIsSolvedAsWellWithoutItsReducedSystem) {
  BundleProblem direct = disturbed_bundle(revisited_wall());
  for (int i = 0; i < count_of(direct.poses); ++i) {  // A bend, which single poses are slow to undo.
    direct.poses[i].rig_from_world.translation.z() +=
        0.2 * std::sin(std::numbers::pi * i / (count_of(direct.poses) - 1));
  }
  BundleProblem automatic = direct;
  const SolverSummary exact = solve_bundle(direct, {.back_end = LinearBackEnd::kDirect});
  const SolverSummary iterated = solve_bundle(automatic);
  EXPECT_EQ(iterated.back_end, "implicit");
  EXPECT_NEAR(iterated.final_cost / exact.final_cost, 1, 1e-5);
  EXPECT_LE(iterated.iterations, exact.iterations + 2);
  EXPECT_LT(worst_centre_error_m(automatic, direct), 2e-3);
}

TEST(Bundle, APointBehindItsCamerasDoesNotStopTheRest) {
  const BundleProblem truth = true_bundle({.depth = true});
  BundleProblem problem = disturbed_bundle(truth);
  problem.points.push_back({truth.poses[2].rig_from_world.inverse() * Vec3(0, 0, -3), 1});
  problem.observations.push_back({2, 0, {100, 100}, 1, 2});
  problem.points.push_back({Vec3::Ones(), 0});
  solve_bundle(problem, {.cost_tolerance = 1e-12});
  EXPECT_LT(worst_centre_error_m(problem, truth), 1e-4);
}

TEST(Bundle, CovarianceIsABlockOfTheDenseInverse) {
  BundleProblem problem = small_full_bundle(CameraModel::kRadial);
  problem.poses[3].free = 0b011111;
  const auto model = make_bundle_model(problem);
  Eigen::MatrixXd jacobian = dense_system(*model).jacobian;
  for (int column = 0; column < 6 * model->structure().block_count(); ++column) {
    if ((model->structure().free_entries[column / 6] >> (column % 6) & 1) == 0) jacobian.col(column).setZero();
  }
  // The factorisation leaves the rows of zero pivots, those of fixed entries, at zero.
  const Eigen::MatrixXd information = jacobian.transpose() * jacobian;
  const Eigen::MatrixXd inverse = information.ldlt().solve(Eigen::MatrixXd::Identity(jacobian.cols(), jacobian.cols()));

  const std::vector<BundleBlock> blocks{
      {BlockKind::kCamera, 1}, {BlockKind::kPose, 3}, {BlockKind::kState, 0}, {BlockKind::kPose, 0}};
  const std::array model_blocks{4, 1, 2};  // Free poses, then states, then cameras.
  const Eigen::MatrixXd covariance = bundle_covariance(problem, blocks).value_or(Eigen::MatrixXd());
  ASSERT_EQ(covariance.rows(), 24);
  for (int i = 0; i < 18; ++i) {
    for (int j = 0; j < 18; ++j) {
      const int row = 6 * model_blocks[i / 6] + i % 6;
      const int column = 6 * model_blocks[j / 6] + j % 6;
      EXPECT_NEAR(covariance(i, j), inverse(row, column),
                  1e-5 * std::sqrt(inverse(row, row) * inverse(column, column)));
    }
  }
  EXPECT_EQ(covariance.rightCols(6).norm(), 0);
}

TEST(Bundle, AFreeGaugeHasNoUsefulCovariance) {
  BundleProblem problem = true_bundle({});
  const std::vector<BundleBlock> blocks{{BlockKind::kPose, 3}};
  const double held = bundle_covariance(problem, blocks).value_or(Mat6::Zero()).trace();
  problem.poses[0].free = problem.poses[1].free = kAllFree;
  const std::optional<Eigen::MatrixXd> loose = bundle_covariance(problem, blocks);
  EXPECT_GT(held, 0);
  EXPECT_TRUE(!loose || loose->trace() > 1e6 * held);
}

TEST(Bundle, FurtherBlocksHaveTheirJacobiansAndGiveTheDenseCovariance) {
  BundleProblem problem = small_full_bundle(CameraModel::kRadialTangential);
  problem.cameras[0].free_further = problem.cameras[1].free_further = further_entries(CameraModel::kRadialTangential);
  problem.cameras[1].free_mounting = kAllFree & ~kBaselineLengthEntry;
  problem.cameras.push_back({problem.cameras[0].camera, kFocalEntry});
  problem.cameras[2].camera.zoom_of = 0;
  for (BundleObservation& seen : problem.observations)
    seen.camera = seen.pose == 3 && seen.camera == 0 ? 2 : seen.camera;
  for (BundleObservation& seen : problem.observations) seen.depth_m = seen.camera == 1 ? 0 : seen.depth_m;
  const auto model = make_bundle_model(problem);
  EXPECT_LT(jacobian_error(*model), 1e-5);

  Eigen::MatrixXd jacobian = dense_system(*model).jacobian;
  for (int column = 0; column < 6 * model->structure().block_count(); ++column)
    jacobian.col(column) *= model->structure().free_entries[column / 6] >> (column % 6) & 1;
  Eigen::MatrixXd information = jacobian.transpose() * jacobian;
  for (Eigen::Index i = 0; i < information.rows(); ++i) information(i, i) += information(i, i) == 0 ? 1 : 0;
  const int mounting = 6 * (model->structure().block_count() - 1);
  const Eigen::VectorXd expected = information.ldlt().solve(Eigen::VectorXd::Unit(information.rows(), mounting));
  const auto covariance = bundle_covariance(problem, std::array{BundleBlock{BlockKind::kMounting, 1}});
  ASSERT_TRUE(covariance);
  EXPECT_NEAR((*covariance)(0, 0) / expected[mounting], 1, 1e-3);
}

TEST(Bundle, FindsAReadoutTimeAndKeepsABaselinesLength) {
  constexpr double kReadoutS = 0.02;
  BundleProblem problem = true_bundle({.stereo = true});
  const Rigid3 true_mounting = problem.cameras[1].camera.cam_from_rig;
  Random random(5);
  for (BundleObservation& seen : problem.observations) {
    const Vec2f& velocity = problem.velocities.emplace_back(random_vector(random, 200).head<2>().cast<float>());
    seen.pixel += velocity * static_cast<float>(kReadoutS * ((seen.pixel.y() + 0.5) / 480 - 0.5));
  }
  for (BundleCamera& camera : problem.cameras) camera.free_readout = 0b11;
  problem.cameras[1].free_mounting = kAllFree & ~kBaselineLengthEntry;
  problem.cameras[1].camera.cam_from_rig = stepped_mounting(true_mounting, Vec6(0.01, -0.01, 0.005, 0.01, 0.02, 0));
  solve_bundle(problem);
  EXPECT_LT((problem.cameras[0].camera.readout_s - Vec2(0, kReadoutS)).norm(), 2e-4);
  const Rigid3& found = problem.cameras[1].camera.cam_from_rig;
  EXPECT_NEAR(found.translation.norm(), true_mounting.translation.norm(), 1e-12);
  EXPECT_LT(found.rotation.angularDistance(true_mounting.rotation), 1e-4);
}

}  // namespace
}  // namespace cairn
