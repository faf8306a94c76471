#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace cairn {

/// A text file as UTF-8 with "\n" line ends, however it was saved: with any byte-order mark, as UTF-16 or UTF-32, with
/// CRLF or CR. Bytes that are not UTF-8 are read as Windows-1252. Throws InputError for a binary file.
std::string read_text(const std::filesystem::path& path);

/// `text` without spaces, tabs, line ends and no-break spaces at its ends.
std::string_view trim(std::string_view text);

/// With ASCII letters in lower case.
std::string to_lower(std::string_view text);

/// All of `text` as a number, in any locale. Takes a leading plus, a typographic minus, a decimal comma, and
/// thousands marks where they cannot be a decimal mark. "nan" and "inf" are numbers: check std::isfinite.
std::optional<double> parse_number(std::string_view text);

/// `text` times ten to the `exponent`, rounded to an integer without passing through a double. Nothing if `text` is
/// not a finite number or the result does not fit.
std::optional<std::int64_t> parse_scaled(std::string_view text, int exponent);

/// Seconds with nine decimals, exactly.
std::string format_seconds(std::int64_t time_ns);

}  // namespace cairn
