#pragma once

#include <filesystem>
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

/// In lower case, with its dot.
std::string lower_case_extension(const std::filesystem::path& path);

/// `old` must not be empty. What is put in is not searched again.
std::string replace_all(std::string_view text, std::string_view old, std::string_view replacement);

}  // namespace cairn
