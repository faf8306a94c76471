#include "survey/survey_terms.h"

#include "base/statistics.h"
#include "mapping/map_bundle.h"
#include "mapping/marks.h"

namespace cairn {
namespace {

using enum BundleBlock::Kind;

/// The images' errors are correlated, and several times what a bundle takes them for. Measurements whose errors are
/// stated truly must weigh as much more.
constexpr double kImagesOverconfidence = 6;
constexpr double kSurveyLossSigmas = 3;
constexpr FreeEntries kThreeEntries = 0b111;

/// x_world = exp(turn) exp(log scale) (start * x_model - pivot) + pivot + shift, with two states for the unknowns.
struct WorldFit {
  Sim3 start;
  Vec3 pivot;
  int motion = 0;
  int scale = 0;
};

/// The pull on the two states matters only where the positions leave them open, as the roll about a straight path.
class WorldFitPrior : public BundleFactor {
 public:
  explicit WorldFitPrior(const WorldFit& fit) : motion_(fit.motion), scale_(fit.scale) {}

  std::vector<BundleBlock> blocks() const override { return {{kState, motion_}, {kState, scale_}}; }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    constexpr double kTurnWeight = 10;  // For a tenth of a radian, or of the scale.
    constexpr double kShiftWeightPerM = 0.01;
    Vec7 weights = Vec7::Constant(kTurnWeight);
    weights.segment<3>(3).setConstant(kShiftWeightPerM);
    if (jacobian != nullptr) {
      jacobian->setZero(7, 12);
      jacobian->diagonal() = weights;
    }
    return (Vec7() << problem.states[motion_].value, problem.states[scale_].value[0]).finished().cwiseProduct(weights);
  }

 private:
  int motion_;
  int scale_;
};

/// The level or the upright part of the error of a pose's centre, or of a state's first three entries.
class PositionFactor : public BundleFactor {
 public:
  PositionFactor(const WorldFit& fit, BundleBlock point, const Vec3& measured, const Vec3& weights, double emphasis)
      : fit_(fit),
        point_(point),
        measured_(measured),
        emphasis_(kImagesOverconfidence * emphasis),
        weights_(emphasis_ * weights) {}

  std::vector<BundleBlock> blocks() const override { return {point_, {kState, fit_.motion}, {kState, fit_.scale}}; }
  Loss loss() const override { return Loss::cauchy(emphasis_ * kSurveyLossSigmas); }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    const bool is_pose = point_.kind == kPose;
    const Vec3 in_model = is_pose ? problem.poses[point_.index].rig_from_world.centre()
                                  : Vec3(problem.states[point_.index].value.head<3>());
    const Vec6& motion = problem.states[fit_.motion].value;
    const Mat3 turning = std::exp(problem.states[fit_.scale].value[0]) * so3_exp(motion.head<3>()).matrix();
    const Vec3 arm = turning * (fit_.start * in_model - fit_.pivot);
    if (jacobian != nullptr) {
      const Mat3 by_point = turning * fit_.start.scale * fit_.start.rotation.matrix();
      Eigen::Matrix<double, 3, 18> by_steps = Eigen::Matrix<double, 3, 18>::Zero();
      if (is_pose) {
        by_steps.middleCols<3>(3) =
            -by_point * problem.poses[point_.index].rig_from_world.rotation.conjugate().matrix();
      } else {
        by_steps.leftCols<3>() = by_point;
      }
      by_steps.middleCols<3>(6) = -skew(arm) * so3_right_jacobian(-motion.head<3>());
      by_steps.middleCols<3>(9).setIdentity();
      by_steps.col(12) = arm;
      *jacobian = weights_.asDiagonal() * by_steps;
    }
    return (arm + motion.tail<3>() + (fit_.pivot - measured_)).cwiseProduct(weights_);
  }

 private:
  WorldFit fit_;
  BundleBlock point_;
  Vec3 measured_;
  double emphasis_;
  Vec3 weights_;
};

/// A state's first three entries, seen at a mark.
class MarkFactor : public BundleFactor {
 public:
  MarkFactor(int pose, int camera, int point, const Vec2& pixel, double sigma_px)
      : pose_(pose), camera_(camera), point_(point), pixel_(pixel), weight_(kImagesOverconfidence / sigma_px) {}

  std::vector<BundleBlock> blocks() const override {
    return {{kPose, pose_}, {kCamera, camera_}, {kFurther, camera_}, {kState, point_}};
  }
  Loss loss() const override { return Loss::cauchy(kImagesOverconfidence * kSurveyLossSigmas); }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    const RigCamera& camera = problem.cameras[camera_].camera;
    const Rigid3& rig_from_world = problem.poses[pose_].rig_from_world;
    const Vec3 in_rig = rig_from_world * Vec3(problem.states[point_].value.head<3>());
    const Vec3 in_camera = camera.cam_from_rig * in_rig;
    Mat23 by_point;
    const std::optional<Vec2> pixel = camera.intrinsics.project(in_camera, &by_point);
    if (jacobian != nullptr) jacobian->setZero(2, 24);
    if (!pixel) return Vec2(weight_ * camera.intrinsics.width, 0);
    if (jacobian != nullptr) {
      const Mat23 by_rig = by_point * camera.cam_from_rig.rotation.matrix();
      jacobian->leftCols<21>() << -by_rig * skew(in_rig), by_rig, camera.intrinsics.pixel_by_step(in_camera, *pixel),
          camera.intrinsics.pixel_by_further_step(in_camera), by_rig * rig_from_world.rotation.matrix();
      *jacobian *= weight_;
    }
    return weight_ * (*pixel - pixel_);
  }

 private:
  int pose_;
  int camera_;
  int point_;
  Vec2 pixel_;
  double weight_;
};

int add_survey_state(BundleProblem& problem, const Vec3& value, FreeEntries free) {
  problem.states.push_back({(Vec6() << value, Vec3::Zero()).finished(), free});
  return count_of(problem.states) - 1;
}

WorldFit add_world_fit(BundleProblem& problem, const Sim3& start, const Vec3& pivot, bool with_scale) {
  WorldFit fit{start, pivot, add_survey_state(problem, Vec3::Zero(), kAllFree),
               add_survey_state(problem, Vec3::Zero(), with_scale ? 1 : kAllFixed)};
  problem.factors.push_back(std::make_shared<WorldFitPrior>(fit));
  return fit;
}

/// A wrong height does not cost the place its weight.
void add_position(BundleProblem& problem, const WorldFit& fit, BundleBlock point, const WeightedPosition& measured) {
  const auto add = [&](const Vec3& weights, double emphasis) {
    if (!weights.isZero(0))
      problem.factors.push_back(std::make_shared<PositionFactor>(fit, point, measured.position, weights, emphasis));
  };
  add(Vec3(1, 1, 0) / measured.sigma_m, measured.emphasis);
  add(Vec3::UnitZ() / measured.height_sigma_m, measured.height_emphasis);
}

bool has_frame(const MapBundle& bundle, int frame) { return std::ranges::count(bundle.frames(), frame) > 0; }

}  // namespace

SensorTerms position_terms(std::vector<FramePosition> positions, const Sim3& world_from_model, bool with_scale) {
  return [=, positions = std::move(positions)](MapBundle& bundle) {
    const WorldFit fit =
        add_world_fit(bundle.problem, world_from_model, positions[positions.size() / 2].measured.position, with_scale);
    for (const auto& [frame, measured] : positions) {
      if (has_frame(bundle, frame)) add_position(bundle.problem, fit, {kPose, bundle.pose_of(frame)}, measured);
    }
  };
}

SensorTerms control_terms(std::vector<MarkedPosition> points, const Sim3& world_from_model, bool with_scale) {
  constexpr double kGateInSigmas = 4;
  return [=, points = std::move(points)](MapBundle& bundle) {
    BundleProblem& problem = bundle.problem;
    const WorldFit fit = add_world_fit(problem, world_from_model, points[0].measured.position, with_scale);
    for (const MarkedPosition& point : points) {
      const int state = add_survey_state(problem, point.in_model, kThreeEntries);
      add_position(problem, fit, {kState, state}, point.measured);
      for (const Mark& mark : point.marks) {
        const View& view = bundle.map().views[mark.view];
        if (!has_frame(bundle, view.frame)) continue;
        const double sigma_px = mark_gate_px(bundle.map().intrinsics(mark.view)) / kGateInSigmas;
        problem.factors.push_back(
            std::make_shared<MarkFactor>(bundle.pose_of(view.frame), view.camera, state, mark.pixel, sigma_px));
      }
    }
  };
}

}  // namespace cairn
