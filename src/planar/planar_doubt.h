#pragma once

#include <string>
#include <vector>

namespace cairn {

/// Something that speaks against a run without images. See Doubt.
struct EpochDoubt {
  std::string kind;
  std::string finding;
  std::string advice;
  std::vector<int> epochs{};
};

}  // namespace cairn
