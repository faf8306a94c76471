#include "io/text/numbers.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "io/text/text.h"

namespace cairn {
namespace {

using namespace std::string_view_literals;

/// Removes each `mark` from `number` if all of them stand before a group of exactly three digits.
void drop_thousands_marks(std::string& number, std::string_view mark) {
  std::string plain = number;
  for (std::size_t at = plain.find(mark); at != std::string::npos; at = plain.find(mark, at)) {
    plain.erase(at, mark.size());
    if (at == 0 || std::min(plain.find_first_not_of("0123456789", at), plain.size()) != at + 3) return;
  }
  number = plain;
}

/// A number as people write it, respelled as C does.
std::string plain_spelling(std::string_view text) {
  constexpr std::string_view kTypographicMinus = "\xE2\x88\x92";
  constexpr std::size_t kLongestNumber = 400;  // Respelling takes quadratic time.
  if (text.size() > kLongestNumber) return {};
  std::string number(trim(text));
  if (number.starts_with(kTypographicMinus)) number.replace(0, kTypographicMinus.size(), "-");
  if (number.starts_with('+') && !number.starts_with("+-")) number.erase(0, 1);
  for (const std::string_view mark : {" "sv, "'"sv, "\u00A0"sv, "\u202F"sv}) drop_thousands_marks(number, mark);
  const std::size_t comma = number.find(',');
  const std::size_t point = number.find('.');
  if (comma != std::string::npos && point != std::string::npos) {
    drop_thousands_marks(number, comma < point ? "," : ".");
  } else if (comma != number.rfind(',')) {
    drop_thousands_marks(number, ",");
  } else if (point != number.rfind('.')) {
    drop_thousands_marks(number, ".");
  }
  std::ranges::replace(number, ',', '.');
  return number;
}

/// parse_scaled for a finite number in C's spelling.
std::optional<std::int64_t> scale_plain_number(std::string_view text, std::int64_t exponent) {
  const bool negative = text.starts_with('-');
  text.remove_prefix(negative ? 1 : 0);
  if (const std::size_t mark = std::min(text.find('e'), text.find('E')); mark != std::string_view::npos) {
    int written = 0;
    std::from_chars(text.data() + mark + (text[mark + 1] == '+' ? 2 : 1), text.data() + text.size(), written);
    exponent += written;
    text = text.substr(0, mark);
  }
  constexpr std::int64_t kLimit = std::numeric_limits<std::int64_t>::max() / 10 - 1;
  std::int64_t whole_digits = static_cast<std::int64_t>(std::min(text.find('.'), text.size())) + exponent;
  std::int64_t value = 0;
  for (const char digit : text) {
    if (digit == '.') continue;
    if (whole_digits <= 0) {
      value += whole_digits == 0 && digit >= '5' ? 1 : 0;
      break;
    }
    if (value > kLimit) return std::nullopt;
    value = value * 10 + (digit - '0');
    --whole_digits;
  }
  for (; whole_digits > 0 && value != 0; --whole_digits) {
    if (value > kLimit) return std::nullopt;
    value *= 10;
  }
  return negative ? -value : value;
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  const std::optional<double> plain = parse_plain<double>(text);
  return plain ? plain : parse_plain<double>(plain_spelling(text));
}

std::optional<std::int64_t> parse_scaled(std::string_view text, int exponent) {
  std::string respelled;
  std::optional<double> value = parse_plain<double>(text);
  if (!value) {
    respelled = plain_spelling(text);
    text = respelled;
    value = parse_plain<double>(text);
  }
  if (!value || !std::isfinite(*value)) return std::nullopt;
  return scale_plain_number(text, exponent);
}

std::string format_seconds(std::int64_t time_ns) {
  constexpr std::int64_t kBillion = 1'000'000'000;
  return fmt::format("{}{}.{:09}", time_ns < 0 ? "-" : "", std::abs(time_ns / kBillion), std::abs(time_ns % kBillion));
}

}  // namespace cairn
