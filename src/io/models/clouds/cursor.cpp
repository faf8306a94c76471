#include "io/models/clouds/cursor.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "base/error.h"
#include "io/text/limits.h"
#include "io/text/numbers.h"

namespace cairn {
namespace {

constexpr std::string_view kCloudCutShort = "ends before all that its header announces";

bool is_cloud_blank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }

/// The word at or after `at`, which moves past it. Empty at the end.
std::string_view next_cloud_word(std::string_view text, std::size_t& at) {
  while (at < text.size() && is_cloud_blank(text[at])) ++at;
  const std::size_t start = at;
  while (at < text.size() && !is_cloud_blank(text[at])) ++at;
  return text.substr(start, at - start);
}

}  // namespace

CloudCursor::CloudCursor(std::filesystem::path path, std::string_view bytes) : path_(std::move(path)), bytes_(bytes) {
  // The first line shows whether lines end in a lone CR. If they do, an LF after the header is already data.
  const std::string_view first_end = bytes.substr(std::min(bytes.find_first_of("\r\n"), bytes.size()));
  if (first_end.starts_with('\r') && !first_end.starts_with("\r\n")) line_end_ = '\r';
}

std::vector<std::string_view> CloudCursor::header_line() {
  std::vector<std::string_view> words;
  while (words.empty()) {
    if (at_ == bytes_.size()) fail("ends within its header");
    const std::size_t end = std::min(bytes_.find(line_end_, at_), bytes_.size() - 1) + 1;
    const std::string_view line = take(end - at_);
    std::size_t place = 0;
    for (auto word = next_cloud_word(line, place); !word.empty(); word = next_cloud_word(line, place))
      words.push_back(word);
  }
  return words;
}

std::size_t CloudCursor::count_in(std::string_view word) const {
  const std::optional<std::size_t> count = parse_plain<std::size_t>(word);
  if (!count) fail(fmt::format("'{:.20}' is not a count", word));
  if (*count > kMaxItems) fail(fmt::format("its header claims {} items, above the limit of {}", *count, kMaxItems));
  return *count;
}

double CloudCursor::text_number() {
  const std::string_view word = next_cloud_word(bytes_, at_);
  if (word.empty()) fail(kCloudCutShort);
  const std::optional<double> value = parse_number(word);
  if (!value) fail(fmt::format("'{:.20}' is not a number", word));
  return *value;
}

double CloudCursor::number(CloudScalar type) {
  if (encoding_ == CloudStorage::kText) return text_number();
  const std::string_view stored = take(type.bytes);
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < type.bytes; ++i) {
    bits =
        bits << 8 | static_cast<std::uint8_t>(stored[encoding_ == CloudStorage::kBigEndian ? i : type.bytes - 1 - i]);
  }
  if (type.kind == 'F')
    return type.bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : std::bit_cast<double>(bits);
  const std::size_t unused = 64 - 8 * type.bytes;
  return type.kind == 'U' ? static_cast<double>(bits)
                          : static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
}

std::string_view CloudCursor::take(std::size_t count) {
  expect_room(count);
  return bytes_.substr(std::exchange(at_, at_ + count), count);
}

void CloudCursor::expect_room(std::size_t items, std::size_t bytes_each) const {
  if (items > (bytes_.size() - at_) / bytes_each) fail(kCloudCutShort);
}

void CloudCursor::fail(std::string_view cause) const {
  constexpr std::string_view kRemedy = "Copy or export the cloud again";
  if (encoding_ != CloudStorage::kText || at_ == 0) throw InputError(path_, cause, kRemedy);
  throw InputError(path_, 1 + std::ranges::count(bytes_.substr(0, at_ - 1), '\n'), cause, kRemedy);
}

}  // namespace cairn
