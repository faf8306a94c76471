#include "optim/bundle/bundle.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"
#include "geometry/cameras/projection.h"
#include "scene/shutter.h"

namespace cairn {
namespace {

/// A point that a camera cannot see costs as much as this error, and pulls on nothing.
constexpr double kUnseenErrorSigmas = 100;

/// Points step in two angles and their relative inverse distance, seen from the first pose that observes them. Far
/// points then converge as fast as near ones. These are the steps' directions in the world, for a point at `offset`
/// from that pose.
Mat3 position_by_step(const Vec3& offset) {
  const double distance = offset.norm();
  if (!(distance > 0)) return Mat3::Identity();
  Mat3 axes;
  axes.col(2) = -offset;
  axes.col(0) = offset.unitOrthogonal() * distance;
  axes.col(1) = axes.col(2).cross(axes.col(0)) / distance;
  return axes;
}

/// `point` + `change` to first order, but linear in direction and inverse distance.
Vec3 moved_in_inverse_distance(const Vec3& point, const Vec3& change, double max_distance) {
  const double distance = point.norm();
  if (!(distance > 0)) return change;
  const double outward = point.dot(change) / square(distance);
  const Vec3 direction = (point * (1 - outward) + change).normalized();
  return direction / std::max((1 - outward) / distance, 1 / std::max(max_distance, distance));
}

/// A sum of losses. Cauchy's logarithms are taken of products, which needs few of them.
class LossSum {
 public:
  explicit LossSum(const Loss& loss) : loss_(loss), inverse_knee_(1 / square(loss.scale)) {}

  void add(double squared) {
    constexpr double kMaxProduct = 1e100;
    if (loss_.kind != Loss::Kind::kCauchy) {
      sum_ += loss_.cost(squared);
    } else if ((product_ *= 1 + squared * inverse_knee_) > kMaxProduct) {
      sum_ = cost();
      product_ = 1;
    }
  }

  double cost() const { return product_ == 1 ? sum_ : sum_ + square(loss_.scale) / 2 * std::log(product_); }

 private:
  Loss loss_;
  double inverse_knee_;
  double sum_ = 0;
  double product_ = 1;
};

/// The directions in which stepped_mounting shifts a camera's translation.
Mat3 baseline_axes(const Vec3& translation) {
  if (translation.isZero(0)) return Mat3::Identity();
  Mat3 axes;
  axes.col(2) = translation.normalized();
  axes.col(0) = translation.unitOrthogonal();
  axes.col(1) = axes.col(2).cross(axes.col(0));
  return axes;
}

struct MatrixPose {
  Mat3 rotation;
  Vec3 translation;
  Vec3 centre;
  bool is_identity;

  explicit MatrixPose(const Rigid3& pose)
      : rotation(pose.rotation),
        translation(pose.translation),
        centre(pose.centre()),
        is_identity(rotation == Mat3::Identity() && translation == Vec3::Zero()) {}
  Vec3 operator*(const Vec3& point) const { return is_identity ? point : Vec3(rotation * point + translation); }
};

class BundleModel : public SchurModel<6> {
 public:
  explicit BundleModel(BundleProblem& problem) : problem_(problem) {
    pose_blocks_ = number_blocks(problem.poses);
    for (int pose = 0; pose < count_of(pose_blocks_); ++pose) {
      if (pose_blocks_[pose] != kNoBlock) pose_of_block_.push_back(pose);
    }
    state_blocks_ = number_blocks(problem.states);
    camera_blocks_ = number_blocks(problem.cameras);  // Last, because their rows are full.
    further_blocks_ = number_blocks(problem.cameras, &BundleCamera::free_further);
    mounting_blocks_ = number_blocks(problem.cameras, &BundleCamera::free_mounting);
    readout_blocks_ = number_blocks(problem.cameras, &BundleCamera::free_readout);
    list_further_blocks();
    cache_poses();
    list_terms();
    for (const auto& factor : problem.factors) structure_.factor_blocks.push_back(block_numbers(factor->blocks()));
  }

  std::vector<int> block_numbers(std::span<const BundleBlock> blocks) const {
    std::vector<int> numbers;
    const std::array by_kind{&pose_blocks_,    &camera_blocks_,   &state_blocks_,
                             &further_blocks_, &mounting_blocks_, &readout_blocks_};
    for (const BundleBlock& block : blocks) numbers.push_back((*by_kind[static_cast<int>(block.kind)])[block.index]);
    return numbers;
  }

  const SchurStructure& structure() const override { return structure_; }

  double point_cost(int index) const override {
    return vectorised([&] { return cost_of_point(index); });
  }
  void linearise_point(int index, std::span<PointTerm<6>> terms) const override {
    vectorised([&] { fill_terms(index, terms); });
    if (!further_of_camera_.empty()) fill_further_sides(index, terms);
  }

  CAIRN_KERNEL double cost_of_point(int index) const {
    const BundlePoint& point = problem_.points[index];
    LossSum sum(problem_.loss);
    for (const BundleObservation& seen : observations_of(index)) {
      const Vec3 in_camera = cam_from_rig_[seen.camera] * (rig_from_world_[seen.pose] * point.position);
      const std::optional<Vec2> pixel = project_inline(problem_.cameras[seen.camera].camera.intrinsics, in_camera);
      const double unseen = square(kUnseenErrorSigmas);
      sum.add(pixel ? pixel_residual(seen, *pixel).squaredNorm() : unseen);
      if (seen.depth_m > 0) sum.add(pixel ? square(depth_residual(seen, in_camera)) : unseen);
    }
    return sum.cost() +
           (point.expected_distance > 0 ? square(point.expected_distance / offset_of(index).norm() - 1) / 2 : 0);
  }

  CAIRN_KERNEL void fill_terms(int index, std::span<PointTerm<6>> terms) const {
    const BundlePoint& point = problem_.points[index];
    const Vec3 offset = offset_of(index);
    const Mat3 axes = position_by_step(offset);
    PointTerm<6>* term = terms.data();
    for (const BundleObservation& seen : observations_of(index)) {
      linearise_observation(seen, point.position, axes, term);
      term += seen.depth_m > 0 ? 2 : 1;
    }
    if (point.expected_distance > 0) {
      const double ratio = point.expected_distance / offset.norm();
      term->residual = {ratio - 1, 0};
      term->by_point << 0, 0, ratio, 0, 0, 0;
      term->by_block_transposed[0].setZero();
      term->by_block_transposed[0].col(0).tail<3>() =
          -ratio / offset.squaredNorm() * (rig_from_world_[anchor_of(index)].rotation * offset);
    }
    if (offset.norm() > 0.999 * problem_.max_distance) hold_at_infinity(terms);
  }

  std::optional<WorldMotions<6>> world_motions(int block) const override {
    if (block >= count_of(pose_of_block_)) return std::nullopt;
    const MatrixPose& pose = rig_from_world_[pose_of_block_[block]];
    WorldMotions<6> steps = WorldMotions<6>::Zero();
    steps.topLeftCorner<3, 3>() = steps.block<3, 3>(3, 3) = -pose.rotation;
    steps.bottomLeftCorner<3, 3>() = -skew(pose.translation) * pose.rotation;
    steps.bottomRightCorner<3, 1>() = pose.translation;
    return steps;
  }

  double factor_cost(int factor) const override {
    return problem_.factors[factor]->loss().cost(problem_.factors[factor]->evaluate(problem_, nullptr).squaredNorm());
  }

  void linearise_factor(int factor, Eigen::VectorXd& residual, Eigen::MatrixXd& jacobian) const override {
    residual = problem_.factors[factor]->evaluate(problem_, &jacobian);
    const double weight = problem_.factors[factor]->loss().row_weight(residual.squaredNorm());
    residual *= weight;
    jacobian *= weight;
  }

  void take_step(const Eigen::VectorXd& block_step, std::span<const Vec3> point_steps) override {
    before_ = {problem_.poses, problem_.cameras, problem_.states, problem_.points};
    const auto step_blocks = [&](auto& items, const std::vector<int>& blocks, const auto& apply) {
      for (std::size_t i = 0; i < items.size(); ++i) {
        if (blocks[i] != kNoBlock) apply(items[i], Vec6(block_step.segment<6>(6 * blocks[i])));
      }
    };
    step_blocks(problem_.poses, pose_blocks_,
                [](BundlePose& pose, const Vec6& step) { pose.rig_from_world = pose.rig_from_world.stepped(step); });
    step_cameras(block_step);
    step_blocks(problem_.states, state_blocks_, [](BundleState& state, const Vec6& step) { state.value += step; });
    parallel_for(
        point_steps.size(), [&](int i) { vectorised([&] { step_point(i, point_steps[i], block_step); }); }, 1024);
    cache_poses();
  }

  void undo_step() override {
    std::tie(problem_.poses, problem_.cameras, problem_.states, problem_.points) = before_;
    if (!observations_before_.empty()) problem_.observations = observations_before_;
    cache_poses();
  }

 private:
  template <typename Item>
  std::vector<int> number_blocks(const std::vector<Item>& items, FreeEntries Item::*free = &Item::free) {
    std::vector<int> numbers;
    for (const Item& item : items) {
      numbers.push_back(item.*free == kAllFixed ? kNoBlock : structure_.block_count());
      if (item.*free != kAllFixed) structure_.free_entries.push_back(item.*free);
    }
    return numbers;
  }

  /// A pixel's further blocks, in this order.
  enum FurtherSide { kSharedLens, kFurtherLens, kMounting, kReadout };

  void list_further_blocks() {
    for (int camera = 0; camera < count_of(problem_.cameras); ++camera) {
      const int zoom_of = problem_.cameras[camera].camera.zoom_of;
      const int lens = zoom_of == kNone ? camera : zoom_of;
      further_of_camera_.push_back({zoom_of == kNone ? kNoBlock : camera_blocks_[lens], further_blocks_[lens],
                                    mounting_blocks_[lens], readout_blocks_[lens]});
    }
    if (std::ranges::count(further_of_camera_, kNoFurtherBlocks) == count_of(further_of_camera_))
      further_of_camera_.clear();
  }

  void step_cameras(const Eigen::VectorXd& block_step) {
    const auto step_of = [&](int block) {
      return block == kNoBlock ? Vec6::Zero().eval() : Vec6(block_step.segment<6>(6 * block));
    };
    bool moves_pixels = false;
    for (int index = 0; index < count_of(problem_.cameras); ++index) {
      RigCamera& camera = problem_.cameras[index].camera;
      if (camera_blocks_[index] != kNoBlock)
        camera.intrinsics = camera.intrinsics.stepped(step_of(camera_blocks_[index]));
      if (further_of_camera_.empty()) continue;
      const FurtherBlocks& blocks = further_of_camera_[index];
      camera.intrinsics = camera.intrinsics.stepped(step_of(blocks[kSharedLens]), step_of(blocks[kFurtherLens]));
      if (blocks[kMounting] != kNoBlock)
        camera.cam_from_rig = stepped_mounting(camera.cam_from_rig, step_of(blocks[kMounting]));
      camera.readout_s += step_of(blocks[kReadout]).head<2>();
      moves_pixels = moves_pixels || blocks[kReadout] != kNoBlock;
    }
    if (!moves_pixels) return;
    observations_before_ = problem_.observations;
    for (BundleObservation& seen : problem_.observations)
      seen.pixel +=
          (pixel_by_readout(seen) * step_of(further_of_camera_[seen.camera][kReadout]).head<2>()).cast<float>();
  }

  /// The derivative of pixel_at_frame_time.
  Mat2 pixel_by_readout(const BundleObservation& seen) const {
    const Vec2 velocity = problem_.velocities[&seen - problem_.observations.data()].cast<double>();
    const RigCamera& camera = problem_.cameras[seen.camera].camera;
    return -velocity * readout_shares(camera.intrinsics, seen.pixel.cast<double>()).transpose() /
           shutter_lead(camera, velocity);
  }

  /// The step is carried out in the frame of the point's first pose, which has already moved. A long chain of poses can
  /// then bend far in one step and keep its points with it.
  CAIRN_KERNEL void step_point(int index, const Vec3& step, const Eigen::VectorXd& block_step) {
    BundlePoint& point = problem_.points[index];
    if (point.fixed || point.observation_count == 0) return;
    const int anchor = anchor_of(index);
    const Vec3 in_rig = rig_from_world_[anchor] * point.position;
    Vec3 change = rig_from_world_[anchor].rotation * (position_by_step(offset_of(index)) * step);
    if (const int block = pose_blocks_[anchor]; block != kNoBlock) {
      change += block_step.segment<3>(6 * block).cross(in_rig) + block_step.segment<3>(6 * block + 3);
    }
    const Rigid3& moved = problem_.poses[anchor].rig_from_world;
    point.position = moved.rotation.conjugate() *
                     (moved_in_inverse_distance(in_rig, change, problem_.max_distance) - moved.translation);
  }

  int anchor_of(int point) const { return problem_.observations[observation_begin_[point]].pose; }

  Vec3 offset_of(int index) const {
    const BundlePoint& point = problem_.points[index];
    return point.observation_count == 0 ? Vec3::Zero()
                                        : Vec3(point.position - rig_from_world_[anchor_of(index)].centre);
  }

  void cache_poses() {
    rig_from_world_.clear();
    for (const BundlePose& pose : problem_.poses) rig_from_world_.emplace_back(pose.rig_from_world);
    cam_from_rig_.clear();
    for (const BundleCamera& camera : problem_.cameras) cam_from_rig_.emplace_back(camera.camera.cam_from_rig);
  }

  void list_terms() {
    structure_.term_blocks.reserve(problem_.observations.size() + problem_.points.size());
    for (int index = 0; index < count_of(problem_.points); ++index) {
      const BundlePoint& point = problem_.points[index];
      observation_begin_.push_back(observation_begin_.back() + point.observation_count);
      for (const BundleObservation& seen : observations_of(index)) {
        structure_.term_blocks.push_back({pose_blocks_[seen.pose], camera_blocks_[seen.camera]});
        if (!further_of_camera_.empty()) {
          structure_.further_blocks.resize(structure_.term_blocks.size(), kNoFurtherBlocks);
          structure_.further_blocks.back() = further_of_camera_[seen.camera];
        }
        if (seen.depth_m > 0) structure_.term_blocks.push_back({pose_blocks_[seen.pose], kNoBlock});
      }
      if (point.expected_distance > 0) structure_.term_blocks.push_back({pose_blocks_[anchor_of(index)], kNoBlock});
      structure_.point_begin.push_back(count_of(structure_.term_blocks));
      structure_.point_is_fixed.push_back(point.fixed);
    }
    if (!further_of_camera_.empty()) structure_.further_blocks.resize(structure_.term_blocks.size(), kNoFurtherBlocks);
  }

  std::span<const BundleObservation> observations_of(int point) const {
    return {problem_.observations.data() + observation_begin_[point],
            problem_.observations.data() + observation_begin_[point + 1]};
  }

  static Vec2 pixel_residual(const BundleObservation& seen, const Vec2& pixel) {
    return (pixel - seen.pixel.cast<double>()) * (1.0 / seen.sigma_px);
  }

  double depth_residual(const BundleObservation& seen, const Vec3& in_camera) const {
    return (1 / in_camera.z() - 1.0 / seen.depth_m) / problem_.inverse_depth_sigma_per_m;
  }

  /// Fills the pixel's term and, with a depth, the next one.
  void linearise_observation(const BundleObservation& seen, const Vec3& position, const Mat3& step_axes,
                             PointTerm<6>* terms) const {
    const MatrixPose& rig_from_world = rig_from_world_[seen.pose];
    const MatrixPose& cam_from_rig = cam_from_rig_[seen.camera];
    const Camera& intrinsics = problem_.cameras[seen.camera].camera.intrinsics;
    const Vec3 in_rig = rig_from_world * position;
    const Vec3 in_camera = cam_from_rig * in_rig;
    Mat23 by_camera_point;
    const std::optional<Vec2> pixel = project_inline(intrinsics, in_camera, &by_camera_point);
    if (!pixel) {
      PointTerm<6> nothing{Vec2::Zero(), Mat23::Zero(), {}};
      nothing.by_block_transposed.fill(Eigen::Matrix<double, 6, 2>::Zero());
      std::fill_n(terms, seen.depth_m > 0 ? 2 : 1, nothing);
      return;
    }
    const auto chain = [&](PointTerm<6>& term, const Vec2& residual, const Mat23& jacobian, double inverse_sigma) {
      // The weight is applied last: its root takes long, and the products below need not wait for it.
      const double weight = problem_.loss.row_weight(residual.squaredNorm());
      const Mat23 by_rig_point = cam_from_rig.is_identity ? jacobian : Mat23(jacobian * cam_from_rig.rotation);
      const Mat23 by_point = Mat23(by_rig_point * rig_from_world.rotation) * step_axes;
      const double scale = weight * inverse_sigma;
      term.residual = weight * residual;
      term.by_point = scale * by_point;
      const auto set_entry = [&](int entry, const Vec2& rows) {
        term.by_block_transposed[0].row(entry) = scale * rows;
      };
#pragma GCC unroll 3
      for (int axis = 0; axis < 3; ++axis) {
        const int next = (axis + 1) % 3;
        const int last = (axis + 2) % 3;
        set_entry(axis, in_rig[next] * by_rig_point.col(last) - in_rig[last] * by_rig_point.col(next));
        set_entry(3 + axis, by_rig_point.col(axis));
      }
      return scale;
    };
    const double scale = chain(terms[0], pixel_residual(seen, *pixel), by_camera_point, 1.0 / seen.sigma_px);
    if (camera_blocks_[seen.camera] != kNoBlock) {
      terms[0].by_block_transposed[1] = scale * intrinsics.pixel_by_step(in_camera, *pixel).transpose();
    }
    if (seen.depth_m > 0) {
      by_camera_point << 0, 0, -1 / square(in_camera.z()), 0, 0, 0;
      chain(terms[1], {depth_residual(seen, in_camera), 0}, by_camera_point, 1 / problem_.inverse_depth_sigma_per_m);
    }
  }

  /// Depth comes from a rig's first camera, which has no mounting; so only pixels have further blocks.
  void fill_further_sides(int index, std::span<PointTerm<6>> terms) const {
    PointTerm<6>* term = terms.data();
    for (const BundleObservation& seen : observations_of(index)) {
      const std::span sides = std::span(term->by_block_transposed).subspan(2);
      term += seen.depth_m > 0 ? 2 : 1;
      const FurtherBlocks& blocks = further_of_camera_[seen.camera];
      if (blocks == kNoFurtherBlocks) continue;
      const RigCamera& camera = problem_.cameras[seen.camera].camera;
      const Vec3 in_camera =
          cam_from_rig_[seen.camera] * (rig_from_world_[seen.pose] * problem_.points[index].position);
      Mat23 by_point;
      const std::optional<Vec2> pixel = camera.intrinsics.project(in_camera, &by_point);
      if (!pixel) continue;
      const double scale = problem_.loss.row_weight(pixel_residual(seen, *pixel).squaredNorm()) / seen.sigma_px;
      if (blocks[kSharedLens] != kNoBlock)
        sides[kSharedLens] = scale * camera.intrinsics.pixel_by_step(in_camera, *pixel).transpose();
      if (blocks[kFurtherLens] != kNoBlock)
        sides[kFurtherLens] = scale * camera.intrinsics.pixel_by_further_step(in_camera).transpose();
      if (blocks[kMounting] != kNoBlock) {
        sides[kMounting].topRows<3>() = scale * skew(in_camera) * by_point.transpose();
        sides[kMounting].bottomRows<3>() =
            scale * (by_point * baseline_axes(camera.cam_from_rig.translation)).transpose();
      }
      if (blocks[kReadout] != kNoBlock) {
        sides[kReadout].setZero();
        sides[kReadout].topRows<2>() = -scale * pixel_by_readout(seen).transpose();
      }
    }
  }

  /// A point at infinity that noise pushes still further out keeps its distance.
  static void hold_at_infinity(std::span<PointTerm<6>> terms) {
    double gradient = 0;
    for (const PointTerm<6>& term : terms) gradient += term.by_point.col(2).dot(term.residual);
    if (gradient <= 0) return;
    for (PointTerm<6>& term : terms) term.by_point.col(2).setZero();
  }

  BundleProblem& problem_;
  SchurStructure structure_;
  std::vector<int> pose_blocks_;
  std::vector<int> pose_of_block_;
  std::vector<int> camera_blocks_;
  std::vector<int> state_blocks_;
  std::vector<int> further_blocks_;
  std::vector<int> mounting_blocks_;
  std::vector<int> readout_blocks_;
  std::vector<FurtherBlocks> further_of_camera_;  ///< Empty if no camera has any.
  std::vector<int> observation_begin_{0};
  std::vector<MatrixPose> rig_from_world_;
  std::vector<MatrixPose> cam_from_rig_;
  std::tuple<std::vector<BundlePose>, std::vector<BundleCamera>, std::vector<BundleState>, std::vector<BundlePoint>>
      before_;
  std::vector<BundleObservation> observations_before_;  ///< Kept only if steps move their pixels.
};

}  // namespace

Rigid3 stepped_mounting(const Rigid3& cam_from_rig, const Vec6& step) {
  const Vec3& baseline = cam_from_rig.translation;
  Vec3 shifted = baseline + baseline_axes(baseline) * step.tail<3>();
  if (!baseline.isZero(0)) shifted *= std::abs(baseline.norm() + step[5]) / shifted.norm();
  return Rigid3{so3_exp(step.head<3>()), Vec3::Zero()} * Rigid3{cam_from_rig.rotation, shifted};
}

std::unique_ptr<SchurModel<6>> make_bundle_model(BundleProblem& problem) {
  return std::make_unique<BundleModel>(problem);
}

SolverSummary solve_bundle(BundleProblem& problem, const SolverOptions& options) {
  return solve_schur(*make_bundle_model(problem), options);
}

std::optional<Eigen::MatrixXd> bundle_covariance(BundleProblem& problem, std::span<const BundleBlock> blocks) {
  const BundleModel model(problem);
  return schur_covariance<6>(model, model.block_numbers(blocks));
}

}  // namespace cairn
