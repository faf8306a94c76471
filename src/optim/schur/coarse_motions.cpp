#include "optim/schur/coarse_motions.h"

#include <algorithm>
#include <utility>

#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

using GroupCoupling = Eigen::Matrix<double, kWorldMotions, 3>;

/// The poses that share points with a block, those with most first.
std::vector<int> poses_sharing_points(const SchurLayout& layout, const std::vector<bool>& is_pose, int block) {
  std::vector<int> shared(is_pose.size());
  for (int item = layout.row_begin[block]; item < layout.row_begin[block + 1]; ++item) {
    const int end = layout.row_items[item].end;
    for (int i = *std::prev(std::ranges::lower_bound(layout.coupling_begin, end)); i < end; ++i)
      ++shared[layout.coupling_block[i]];
  }
  std::vector<int> poses;
  for (int other = 0; other < count_of(shared); ++other) {
    if (shared[other] > 0 && other != block && is_pose[other]) poses.push_back(other);
  }
  std::ranges::stable_sort(poses, std::greater(), [&](int other) { return shared[other]; });
  return poses;
}

/// A pose starts a group with its closest free neighbours, or joins a neighbour's if few are left.
std::vector<int> group_poses(const SchurLayout& layout, const std::vector<bool>& is_pose, int& group_count) {
  constexpr int kMinGroupSize = 24;
  constexpr int kMaxGroups = 160;
  const int size = std::max(kMinGroupSize, count_of(is_pose) / kMaxGroups);
  std::vector<int> groups(is_pose.size(), kNoBlock);
  const auto is_grouped = [&](int block) { return groups[block] != kNoBlock; };
  for (int block = 0; block < count_of(groups); ++block) {
    if (!is_pose[block] || is_grouped(block)) continue;
    std::vector<int> near = poses_sharing_points(layout, is_pose, block);
    near.resize(std::min(count_of(near), 2 * size));
    const auto taken = std::ranges::find_if(near, is_grouped);
    const bool joins = taken != near.end() && 2 * std::ranges::count(near, false, is_grouped) < size;
    groups[block] = joins ? groups[*taken] : group_count++;
    std::erase_if(near, is_grouped);
    for (int i = 0; !joins && i < std::min(size - 1, count_of(near)); ++i) groups[near[i]] = groups[block];
  }
  return groups;
}

/// Subtracts the products of a point's couplings to groups, which are in rising order, above the diagonal.
CAIRN_KERNEL void subtract_group_products(std::span<const int> groups, const GroupCoupling* by_group, double* sum,
                                          int stride) {
  for (std::size_t column = 0; column < groups.size(); ++column) {
    const GroupCoupling& right = by_group[groups[column]];
    for (const int row : groups.first(column + 1)) {
      Eigen::Map<Eigen::Matrix<double, kWorldMotions, kWorldMotions>, 0, Eigen::OuterStride<>>(
          sum + kWorldMotions * (std::ptrdiff_t{groups[column]} * stride + row), Eigen::OuterStride<>(stride)) -=
          by_group[row].lazyProduct(right.transpose());
    }
  }
}

}  // namespace

template <int B>
CoarseMotions<B>::CoarseMotions(const SchurModel<B>& model, const SchurLayout& layout)
    : model_(model), layout_(layout) {
  constexpr int kMaxOtherBlocks = 20;
  std::vector<bool> is_pose(model.structure().block_count());
  for (int block = 0; block < count_of(is_pose); ++block) is_pose[block] = model.world_motions(block).has_value();
  group_of_block_ = group_poses(layout, is_pose, group_count_);
  // A lens that many poses share trades off against all of them, so it is a group of its own.
  if (std::ranges::count(is_pose, false) > kMaxOtherBlocks) return;
  for (int& group : group_of_block_) group = group == kNoBlock ? group_count_++ : group;
}

template <int B>
void CoarseMotions<B>::factorise(const BlockMatrix& u, std::span<const Coupling<B>> z) {
  constexpr int kN = kWorldMotions;
  steps_.resize(u.block_rows());
  for (int block = 0; block < u.block_rows(); ++block) {
    steps_[block] = model_.world_motions(block).value_or(WorldMotions<B>::Identity());
    for (int i = 0; i < B; ++i) steps_[block].row(i) *= model_.structure().free_entries[block] >> i & 1;
  }
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(kN * group_count_, kN * group_count_);
  for (int row = 0; row < u.block_rows(); ++row) {
    for (int entry = u.row_begin(row); entry < u.row_begin(row + 1); ++entry) {
      const int a = group_of_block_[row];
      const int b = group_of_block_[u.column(entry)];
      if (a == kNoBlock || b == kNoBlock) continue;
      const WorldMotions<B> right =
          Eigen::Matrix<double, B, B>::Map(u.data(entry)).lazyProduct(steps_[u.column(entry)]);
      sum.block<kN, kN>(kN * a, kN * b) += steps_[row].transpose().lazyProduct(right);
      if (row != u.column(entry)) sum.block<kN, kN>(kN * b, kN * a) += right.transpose().lazyProduct(steps_[row]);
    }
  }
  // Some motions do nothing, such as scaling poses that share one centre, and rounding can make others look negative.
  const Eigen::VectorXd padding = sum.diagonal().unaryExpr([](double value) { return value > 0 ? value : 1; });
  for (const Eigen::MatrixXd& part :
       parallel_map(SchurLayout::kPointParts, [&](int i) { return through_points(z, i); }))
    sum += part;
  for (const double share : {1e-12, 1e-9, 1e-6, 1e-3}) {
    sum.diagonal() += share * padding;
    if (factor_.compute(sum).info() == Eigen::Success) return;
  }
}

template <int B>
[[gnu::flatten]] Eigen::MatrixXd CoarseMotions<B>::through_points(std::span<const Coupling<B>> z, int part) const {
  const int size = kWorldMotions * group_count_;
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(size, size);
  std::vector<GroupCoupling> by_group(group_count_);
  std::vector<int> last_point(group_count_, kNoBlock);
  std::vector<int> groups;
  for (int point = layout_.part_begin(part), end = layout_.part_begin(part + 1); point < end; ++point) {
    groups.clear();
    for (int i = layout_.coupling_begin[point]; i < layout_.coupling_begin[point + 1]; ++i) {
      const int block = layout_.coupling_block[i];
      const int group = group_of_block_[block];
      if (group == kNoBlock) continue;
      if (std::exchange(last_point[group], point) != point) {
        groups.push_back(group);
        by_group[group].setZero();
      }
      by_group[group] += steps_[block].transpose().lazyProduct(z[i]);
    }
    std::ranges::sort(groups);
    vectorised([&] { subtract_group_products(groups, by_group.data(), sum.data(), size); });
  }
  return sum;
}

template <int B>
Eigen::VectorXd CoarseMotions<B>::solve(const Eigen::VectorXd& right_side) const {
  Eigen::VectorXd step = Eigen::VectorXd::Zero(right_side.size());
  if (factor_.info() != Eigen::Success) return step;
  Eigen::VectorXd motions = Eigen::VectorXd::Zero(kWorldMotions * group_count_);
  const auto motions_of = [&](int block) {
    return motions.segment<kWorldMotions>(kWorldMotions * group_of_block_[block]);
  };
  for (int block = 0; block < count_of(steps_); ++block) {
    if (group_of_block_[block] != kNoBlock)
      motions_of(block) += steps_[block].transpose().lazyProduct(right_side.segment<B>(B * block));
  }
  motions = factor_.solve(motions).eval();
  for (int block = 0; block < count_of(steps_); ++block) {
    if (group_of_block_[block] != kNoBlock) step.segment<B>(B * block) = steps_[block].lazyProduct(motions_of(block));
  }
  return step;
}

template class CoarseMotions<6>;
template class CoarseMotions<9>;

}  // namespace cairn
