#pragma once

#include <string>
#include <vector>

namespace cairn {

/// Something that speaks against the main model.
struct Doubt {
  std::string kind;  ///< A word for programs. docs/trust.md lists them.
  std::string finding;
  std::string advice;
  std::vector<int> frames{};  ///< Where, in rising order; none if it concerns the whole.
};

/// A few of a verified pair's matches, as keypoints of views a and b: evidence from before there was a model.
struct PairSample {
  int a = 0;
  int b = 0;
  int inliers = 0;  ///< Of the whole pair.
  std::vector<int> keypoints_a{};
  std::vector<int> keypoints_b{};
};

}  // namespace cairn
