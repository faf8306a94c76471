#include "optim/bundle/bal_model.h"

#include <numeric>

#include "base/statistics.h"
#include "base/vectorised.h"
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

  // Written entry by entry: vectors of three that pass through memory are several times slower.
  Vec3 in_camera(const Vec3& point) const {
    const auto entry = [&](int i) {
      return translation[i] + rotation(i, 0) * point[0] + rotation(i, 1) * point[1] + rotation(i, 2) * point[2];
    };
    return {entry(0), entry(1), entry(2)};
  }

  Vec2 pixel_of(const Vec3& point) const {
    const Vec3 p = in_camera(point);
    const double inverse_depth = -1 / p.z();
    const double x = p.x() * inverse_depth;
    const double y = p.y() * inverse_depth;
    const double scale = focal_px * radial(x * x + y * y);
    return {scale * x, scale * y};
  }

  void linearise(const Vec3& point, const Vec2& observed, const Loss& loss, PointTerm<9>& term) const {
    const Vec3 p = in_camera(point);
    const double inverse_depth = -1 / p.z();
    const Vec2 plane(p.x() * inverse_depth, p.y() * inverse_depth);
    const double r2 = plane.x() * plane.x() + plane.y() * plane.y();
    const double scale = radial(r2);
    const Vec2 residual(focal_px * scale * plane.x() - observed.x(), focal_px * scale * plane.y() - observed.y());
    const double weight = loss.row_weight(residual.x() * residual.x() + residual.y() * residual.y());
    const double gain = weight * focal_px * inverse_depth;
    const double bend = 2 * (k1 + 2 * k2 * r2);
#pragma GCC unroll 2
    for (int row = 0; row < 2; ++row) {
      const double by_x = gain * (bend * plane[row] * plane.x() + (row == 0 ? scale : 0));
      const double by_y = gain * (bend * plane[row] * plane.y() + (row == 1 ? scale : 0));
      const double by_z = by_x * plane.x() + by_y * plane.y();
      const double along = weight * plane[row];
      term.residual[row] = weight * residual[row];
#pragma GCC unroll 3
      for (int i = 0; i < 3; ++i) {
        term.by_point(row, i) = by_x * rotation(0, i) + by_y * rotation(1, i) + by_z * rotation(2, i);
      }
      term.by_block_transposed[0].col(row) << p.y() * by_z - p.z() * by_y, p.z() * by_x - p.x() * by_z,
          p.x() * by_y - p.y() * by_x, by_x, by_y, by_z, along * scale, along * focal_px * r2,
          along * focal_px * r2 * r2;
    }
  }

  double radial(double r2) const { return 1 + r2 * (k1 + r2 * k2); }

  Mat3 rotation;
  Vec3 translation;
  double focal_px;
  double k1;
  double k2;
};

CAIRN_KERNEL double bal_track_cost(const BalProjector* projectors, const Vec3& point,
                                   std::span<const BalObservation> track, const Loss& loss) {
  double cost = 0;
  for (const BalObservation& seen : track) {
    cost += loss.cost((projectors[seen.camera].pixel_of(point) - seen.pixel).squaredNorm());
  }
  return cost;
}

CAIRN_KERNEL void linearise_bal_track(const BalProjector* projectors, const Vec3& point,
                                      std::span<const BalObservation> track, const Loss& loss,
                                      PointTerm<9>* __restrict terms) {
  for (const BalObservation& seen : track) projectors[seen.camera].linearise(point, seen.pixel, loss, *terms++);
}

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
    if (!std::ranges::is_sorted(by_point_, {}, &BalObservation::point)) {
      sorted_copy_ = problem.observations;
      std::ranges::stable_sort(sorted_copy_, {}, &BalObservation::point);
      by_point_ = sorted_copy_;
    }
    structure_.term_blocks.reserve(by_point_.size());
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
    return vectorised(
        [&] { return bal_track_cost(projectors_.data(), problem_.points[point], observations_of(point), loss_); });
  }

  void linearise_point(int point, std::span<PointTerm<9>> terms) const override {
    vectorised([&] {
      linearise_bal_track(projectors_.data(), problem_.points[point], observations_of(point), loss_, terms.data());
    });
  }

  bool is_quick_to_linearise() const override { return true; }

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
  std::span<const BalObservation> by_point_;
  std::vector<BalObservation> sorted_copy_;  ///< Empty if the problem lists its observations by point.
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
