#include "base/error.h"

#include <fmt/format.h>

namespace cairn {

InputError::InputError(const std::filesystem::path& file, std::string_view cause, std::string_view remedy)
    : std::runtime_error(fmt::format("{}: {}. {}.", file.string(), cause, remedy)) {}

InputError::InputError(const std::filesystem::path& file, std::size_t line, std::string_view cause,
                       std::string_view remedy)
    : std::runtime_error(fmt::format("{}:{}: {}. {}.", file.string(), line, cause, remedy)) {}

std::string message_without_path(const InputError& error, const std::filesystem::path& path) {
  const std::string message = error.what();
  const std::string prefix = path.string() + ": ";
  return message.starts_with(prefix) ? message.substr(prefix.size()) : message;
}

}  // namespace cairn
