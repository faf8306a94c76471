#include "io/text/limits.h"

#include <fmt/format.h>

#include "base/error.h"

namespace cairn {
namespace {

constexpr const char* kLimitRemedy = "Check that it is the right file";

}  // namespace

void check_file_size(const std::filesystem::path& path, std::uintmax_t max_bytes) {
  constexpr std::uintmax_t kMegabyte = 1'000'000;
  std::error_code error;
  const std::uintmax_t bytes = std::filesystem::file_size(path, error);
  if (error || bytes <= max_bytes) return;
  throw InputError(path, fmt::format("holds {} MB, above the limit of {} MB", bytes / kMegabyte, max_bytes / kMegabyte),
                   kLimitRemedy);
}

void check_nesting(const std::filesystem::path& path, std::size_t line, std::size_t depth) {
  if (depth <= kMaxNesting) return;
  throw InputError(path, line, fmt::format("nests more than {} levels deep", kMaxNesting), kLimitRemedy);
}

}  // namespace cairn
