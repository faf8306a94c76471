#include "base/files.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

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

[[noreturn]] void refuse_unfinished_read(const fs::path& path) {
  throw InputError(path, "could not be read to its end", "Check the drive, and that nothing is writing to the file");
}

void create_folder_of(const fs::path& path) {
  std::error_code error;
  if (path.has_parent_path()) fs::create_directories(path.parent_path(), error);
  if (error) throw WriteError(path, error);
}

/// Zero, or the system's error.
int write_and_close(int file, std::string_view bytes) {
  int failure = 0;
  while (failure == 0 && !bytes.empty()) {
    const ssize_t count = write(file, bytes.data(), bytes.size());
    if (count >= 0) bytes.remove_prefix(count);
    if (count < 0 && errno != EINTR) failure = errno;
  }
  return close(file) != 0 && failure == 0 ? errno : failure;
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

WriteError::WriteError(const fs::path& path, std::error_code code)
    : InputError(path, "cannot be written: " + code.message(), "Choose a writable place with free space"),
      code_(code) {}

bool is_present(const fs::path& path) {
  std::error_code unknown;
  return fs::exists(path, unknown);
}

bool is_plain_file(const fs::path& path) {
  std::error_code unknown;
  return fs::is_regular_file(path, unknown);
}

bool is_folder(const fs::path& path) {
  std::error_code unknown;
  return fs::is_directory(path, unknown);
}

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code unknown;
  return fs::equivalent(a, b, unknown);
}

std::string read_file(const fs::path& path) {
  const OpenFile file = open_regular_file(path);
  std::string bytes(fs::file_size(path), '\0');
  if (std::fread(bytes.data(), 1, bytes.size(), file.get()) != bytes.size()) refuse_unfinished_read(path);
  return bytes;
}

std::string read_file_part(const fs::path& path, std::size_t offset, std::size_t size) {
  const OpenFile file = open_regular_file(path);
  std::string bytes(size, '\0');
  const bool found = fseeko(file.get(), static_cast<off_t>(offset), SEEK_SET) == 0;
  bytes.resize(found ? std::fread(bytes.data(), 1, size, file.get()) : 0);
  return bytes;
}

void write_file(const fs::path& path, std::string_view bytes) {
  create_folder_of(path);
  if (is_present(path) && !is_plain_file(path)) {
    throw InputError(path, "exists and is not a regular file", "Choose another output path");
  }
  const fs::path partial = path.parent_path() / fmt::format(".{}.{}.partial", path.filename().string(), getpid());
  constexpr mode_t kAnyoneWithinUmask = 0666;
  const int file = open(partial.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, kAnyoneWithinUmask);
  int failure = file < 0 ? errno : write_and_close(file, bytes);
  if (failure == 0 && std::rename(partial.c_str(), path.c_str()) != 0) failure = errno;
  if (failure == 0) return;
  if (file >= 0) unlink(partial.c_str());
  throw WriteError(path, {failure, std::generic_category()});
}

void move_file(const fs::path& from, const fs::path& to) {
  create_folder_of(to);
  std::error_code error;
  fs::rename(from, to, error);
  if (error) throw WriteError(to, error);
}

bool lies_within(const fs::path& path, const fs::path& folder) {
  std::error_code ignored;
  const auto real = [&](const fs::path& given) { return fs::weakly_canonical(fs::absolute(given, ignored), ignored); };
  const fs::path relative = real(path).lexically_relative(real(folder));
  return !relative.empty() && *relative.begin() != "..";
}

void refuse_newer_format(const fs::path& path, double version, int newest) {
  if (version <= newest) return;
  throw InputError(path, fmt::format("has format version {}, and this cairn reads up to {}", version, newest),
                   "Use a newer cairn");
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

void sort_naturally(std::vector<fs::path>& paths) {
  std::ranges::sort(paths, [](const fs::path& a, const fs::path& b) { return natural_less(a.native(), b.native()); });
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
  if (std::ferror(file.get()) != 0) refuse_unfinished_read(path);
  return fmt::format("{:016x}", XXH3_64bits_digest(state.get()));
}

}  // namespace cairn
