#include "base/error.h"

#include <fmt/core.h>

namespace cairn {

InputError::InputError(const std::filesystem::path& file, std::string_view cause, std::string_view remedy)
    : std::runtime_error(fmt::format("{}: {}. {}.", file.string(), cause, remedy)) {}

InputError::InputError(const std::filesystem::path& file, std::size_t line, std::string_view cause,
                       std::string_view remedy)
    : std::runtime_error(fmt::format("{}:{}: {}. {}.", file.string(), line, cause, remedy)) {}

}  // namespace cairn
