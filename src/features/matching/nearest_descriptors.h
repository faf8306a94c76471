#pragma once

#include <span>
#include <vector>

#include "scene/map.h"

namespace cairn {

/// All kernels give the same result.
enum class MatchKernel { kPortable, kAvx2, kAvx512Vnni, kAmx };

/// The kernels that this processor runs and CAIRN_MAX_ISA allows, the fastest last.
std::vector<MatchKernel> available_match_kernels();

/// Descriptors laid out for the kernels: in blocks of 16, four entries of each at a time.
class PackedDescriptors {
 public:
  static constexpr int kBlock = 16;
  static constexpr int kMaxCount = 65'536;

  PackedDescriptors() = default;
  /// Takes at most kMaxCount.
  explicit PackedDescriptors(std::span<const Descriptor> descriptors);

  int size() const { return size_; }
  /// An even number, of which the last may be empty.
  int blocks() const { return static_cast<int>(lines_.size()) / 32; }
  int filled_blocks() const { return (size_ + kBlock - 1) / kBlock; }
  const std::uint8_t* block(int index) const { return lines_[32 * index].bytes.data(); }

 private:
  struct alignas(64) Line {
    std::array<std::uint8_t, 4 * kBlock> bytes{};
  };
  int size_ = 0;
  std::vector<Line> lines_;
};

/// Similarity is the dot product. Of equally similar targets, the first wins.
struct NearestDescriptors {
  struct Query {
    int target = 0;
    int similarity = 0;
    int second_similarity = 0;
    bool operator==(const Query&) const = default;
  };
  std::vector<Query> queries;
  std::vector<int> best_similarity_of_target;
};

/// Compares every query with every target, exactly.
NearestDescriptors nearest_descriptors(std::span<const Descriptor> queries, const PackedDescriptors& targets);
NearestDescriptors nearest_descriptors(std::span<const Descriptor> queries, const PackedDescriptors& targets,
                                       MatchKernel kernel);

/// For each target, the queries that have it among their `count` nearest. Of targets 16 apart, two at most are among
/// those.
std::vector<std::vector<int>> queries_near_targets(std::span<const Descriptor> queries,
                                                   const PackedDescriptors& targets, int count);

}  // namespace cairn
