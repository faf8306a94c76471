#include "optim/bal_model.h"

#include <numeric>

#include "base/statistics.h"
#include "geometry/transform.h"

namespace cairn {
namespace {

/// A camera with its rotation as a matrix.
struct BalProjector {
  explicit BalProjector(const BalCamera& camera)
      : rotation(so3_exp(camera.head<3>())),
        translation(camera.segment<3>(3)),
        focal_px(camera[6]),
        k1(camera[7]),
        k2(camera[8]) {}

  Vec2 pixel_of(const Vec3& point) const {
    const Vec2 plane = -(rotation * point + translation).hnormalized();
    return focal_px * radial(plane.squaredNorm()) * plane;
  }

  void linearise(const Vec3& point, const Vec2& observed, const Loss& loss, PointTerm<9>& term) const {
    const Vec3 in_camera = rotation * point + translation;
    const Vec2 plane = -in_camera.hnormalized();
    const double r2 = plane.squaredNorm();
    const Vec2 residual = focal_px * radial(r2) * plane - observed;
    const double weight = loss.row_weight(residual.squaredNorm());
    const Mat2 by_plane = radial(r2) * Mat2::Identity() + 2 * (k1 + 2 * k2 * r2) * plane * plane.transpose();
    Mat23 by_camera_point;
    by_camera_point << by_plane, by_plane * plane;
    by_camera_point *= -weight * focal_px / in_camera.z();
    term.residual = weight * residual;
    term.by_point.noalias() = by_camera_point * rotation;
    const Vec3 by_lens = weight * Vec3(radial(r2), focal_px * r2, focal_px * r2 * r2);
    for (int row = 0; row < 2; ++row) {
      const Vec3 by_shift = by_camera_point.row(row);
      auto by_step = term.by_block_transposed[0].col(row);
      by_step.head<3>() = in_camera.cross(by_shift);
      by_step.segment<3>(3) = by_shift;
      by_step.tail<3>() = plane[row] * by_lens;
    }
  }

  double radial(double r2) const { return 1 + r2 * (k1 + r2 * k2); }

  Mat3 rotation;
  Vec3 translation;
  double focal_px;
  double k1;
  double k2;
};

std::vector<BalProjector> bal_projectors(const BalProblem& problem) {
  return std::vector<BalProjector>(problem.cameras.begin(), problem.cameras.end());
}

void step_bal_camera(BalCamera& camera, const BalCamera& step) {
  if (step == BalCamera::Zero()) return;  // A camera that sees nothing keeps its very digits.
  const Rigid3 pose = Rigid3{so3_exp(camera.head<3>()), camera.segment<3>(3)}.stepped(step.head<6>());
  camera.head<3>() = so3_log(pose.rotation);
  camera.segment<3>(3) = pose.translation;
  camera.tail<3>() += step.tail<3>();
}

class BalModel : public SchurModel<9> {
 public:
  BalModel(BalProblem& problem, const Loss& loss)
      : problem_(problem), loss_(loss), by_point_(problem.observations), projectors_(bal_projectors(problem)) {
    constexpr std::uint16_t kAllNineEntries = 0b111111111;
    std::ranges::stable_sort(by_point_, {}, &BalObservation::point);
    structure_.free_entries.assign(problem.cameras.size(), kAllNineEntries);
    structure_.point_is_fixed.assign(problem.points.size(), false);
    std::vector<int>& begin = structure_.point_begin;
    begin.assign(problem.points.size() + 1, 0);
    for (const BalObservation& seen : by_point_) {
      ++begin[seen.point + 1];
      structure_.term_blocks.push_back({seen.camera, kNoBlock});
    }
    std::partial_sum(begin.begin(), begin.end(), begin.begin());
  }

  const SchurStructure& structure() const override { return structure_; }

  double point_cost(int point) const override {
    double cost = 0;
    for (const BalObservation& seen : observations_of(point)) {
      cost += loss_.cost((projectors_[seen.camera].pixel_of(problem_.points[point]) - seen.pixel).squaredNorm());
    }
    return cost;
  }

  void linearise_point(int point, std::span<PointTerm<9>> terms) const override {
    PointTerm<9>* term = terms.data();
    for (const BalObservation& seen : observations_of(point)) {
      projectors_[seen.camera].linearise(problem_.points[point], seen.pixel, loss_, *term++);
    }
  }

  void take_step(const Eigen::VectorXd& block_step, std::span<const Vec3> point_steps) override {
    cameras_before_ = problem_.cameras;
    points_before_ = problem_.points;
    for (int i = 0; i < count_of(problem_.cameras); ++i)
      step_bal_camera(problem_.cameras[i], block_step.segment<9>(9 * i));
    for (std::size_t i = 0; i < point_steps.size(); ++i) problem_.points[i] += point_steps[i];
    projectors_ = bal_projectors(problem_);
  }

  void undo_step() override {
    problem_.cameras = cameras_before_;
    problem_.points = points_before_;
    projectors_ = bal_projectors(problem_);
  }

 private:
  std::span<const BalObservation> observations_of(int point) const {
    return {by_point_.begin() + structure_.point_begin[point], by_point_.begin() + structure_.point_begin[point + 1]};
  }

  BalProblem& problem_;
  Loss loss_;
  std::vector<BalObservation> by_point_;
  std::vector<BalProjector> projectors_;
  SchurStructure structure_;
  std::vector<BalCamera> cameras_before_;
  std::vector<Vec3> points_before_;
};

}  // namespace

std::unique_ptr<SchurModel<9>> make_bal_model(BalProblem& problem, const Loss& loss) {
  return std::make_unique<BalModel>(problem, loss);
}

std::vector<Vec2> bal_residuals(const BalProblem& problem) {
  const std::vector<BalProjector> projectors = bal_projectors(problem);
  std::vector<Vec2> residuals;
  residuals.reserve(problem.observations.size());
  for (const BalObservation& seen : problem.observations) {
    residuals.emplace_back(projectors[seen.camera].pixel_of(problem.points[seen.point]) - seen.pixel);
  }
  return residuals;
}

}  // namespace cairn
