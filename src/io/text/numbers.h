#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace cairn {

/// All of `text` as a number in C's spelling.
template <typename Number>
std::optional<Number> parse_plain(std::string_view text) {
  Number value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

/// All of `text` as a number, in any locale. Takes a leading plus, a typographic minus, a decimal comma, and
/// thousands marks where they cannot be a decimal mark. "nan" and "inf" are numbers: check std::isfinite.
std::optional<double> parse_number(std::string_view text);

/// `text` times ten to the `exponent`, rounded to an integer without passing through a double. Nothing if `text` is
/// not a finite number or the result does not fit.
std::optional<std::int64_t> parse_scaled(std::string_view text, int exponent);

/// Seconds with nine decimals, exactly.
std::string format_seconds(std::int64_t time_ns);

}  // namespace cairn
