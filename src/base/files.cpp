#include "base/files.h"

#include <fmt/core.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "base/error.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using OpenFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

std::string last_system_error() { return std::generic_category().message(errno); }

OpenFile open_regular_file(const fs::path& path) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) throw InputError(path, "no such file", "Check the path");
  if (fs::is_directory(status)) throw InputError(path, "is a folder", "Give a file");
  if (!error && !fs::is_regular_file(status))
    throw InputError(path, "is not a regular file", "Save it as a file first");
  OpenFile file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) throw InputError(path, "cannot be read: " + last_system_error(), "Check its permissions");
  return file;
}

bool is_ascii_digit(char c) { return c >= '0' && c <= '9'; }

/// Removes the leading run of digits from `text` and returns it without its leading zeros.
std::string_view take_digits(std::string_view& text) {
  std::string_view digits = text.substr(0, std::ranges::find_if_not(text, is_ascii_digit) - text.begin());
  text.remove_prefix(digits.size());
  digits.remove_prefix(std::min(digits.find_first_not_of('0'), digits.size()));
  return digits;
}

}  // namespace

std::string read_file(const fs::path& path) {
  const OpenFile file = open_regular_file(path);
  std::string bytes(fs::file_size(path), '\0');
  if (std::fread(bytes.data(), 1, bytes.size(), file.get()) != bytes.size()) {
    throw InputError(path, "could not be read to its end", "Check the drive, and that nothing is writing to the file");
  }
  return bytes;
}

void write_file(const fs::path& path, std::string_view bytes) {
  std::error_code error;
  if (path.has_parent_path()) fs::create_directories(path.parent_path(), error);
  if (fs::exists(path, error) && !fs::is_regular_file(path, error)) {
    throw InputError(path, "exists and is not a regular file", "Choose another output path");
  }
  const fs::path partial = path.parent_path() / fmt::format(".{}.{}.partial", path.filename().string(), getpid());
  OpenFile file(std::fopen(partial.c_str(), "wb"), std::fclose);
  const bool written = file && (bytes.empty() || std::fwrite(bytes.data(), bytes.size(), 1, file.get()) == 1) &&
                       std::fclose(file.release()) == 0 && std::rename(partial.c_str(), path.c_str()) == 0;
  if (written) return;
  const std::string cause = "cannot be written: " + last_system_error();
  fs::remove(partial, error);
  throw InputError(path, cause, "Choose a writable place with free space");
}

bool natural_less(std::string_view a, std::string_view b) {
  const bool plain_order = a < b;
  while (!a.empty() && !b.empty()) {
    if (is_ascii_digit(a[0]) && is_ascii_digit(b[0])) {
      const std::string_view x = take_digits(a);
      const std::string_view y = take_digits(b);
      if (x != y) return x.size() != y.size() ? x.size() < y.size() : x < y;
    } else {
      if (a[0] != b[0]) return a.substr(0, 1) < b.substr(0, 1);
      a.remove_prefix(1);
      b.remove_prefix(1);
    }
  }
  return a.size() == b.size() ? plain_order : a.empty();
}

std::string hash_bytes(std::string_view bytes) {
  return fmt::format("{:016x}", XXH3_64bits(bytes.data(), bytes.size()));
}

std::string hash_file(const fs::path& path) {
  const OpenFile file = open_regular_file(path);
  const std::unique_ptr<XXH3_state_t, XXH_errorcode (*)(XXH3_state_t*)> state(XXH3_createState(), XXH3_freeState);
  XXH3_64bits_reset(state.get());
  std::array<char, 1 << 16> buffer;
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    XXH3_64bits_update(state.get(), buffer.data(), count);
  }
  return fmt::format("{:016x}", XXH3_64bits_digest(state.get()));
}

}  // namespace cairn
