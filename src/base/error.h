#pragma once

#include <cstddef>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>

namespace cairn {

/// Bad usage or bad input (exit code 2). The message gives the place, the cause and the remedy.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& message) : std::runtime_error(message) {}
  /// "FILE: CAUSE. REMEDY."
  InputError(const std::filesystem::path& file, std::string_view cause, std::string_view remedy);
  /// "FILE:LINE: CAUSE. REMEDY." Lines count from 1.
  InputError(const std::filesystem::path& file, std::size_t line, std::string_view cause, std::string_view remedy);
};

/// The cause and remedy of an error about `path`, without the path: for output that must not depend on folders.
std::string message_without_path(const InputError& error, const std::filesystem::path& path);

/// Good input that cannot be reconstructed (exit code 3).
class ReconstructionError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace cairn
