#include "io/text/text.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <optional>

#include "base/error.h"
#include "base/files.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

void append_utf8(std::string& text, char32_t code) {
  const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> kLeads = {0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(kLeads[tail] | (code >> (6 * tail)));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F));
}

struct WideEncoding {
  std::size_t unit_bytes;
  bool big_endian;
};

/// By the byte-order mark, or else by where the zero bytes of two leading ASCII characters lie.
std::optional<WideEncoding> wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return WideEncoding{4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return WideEncoding{4, true};
  if (bytes.starts_with("\xFF\xFE")) return WideEncoding{2, false};
  if (bytes.starts_with("\xFE\xFF")) return WideEncoding{2, true};
  if (bytes.size() < 4 || bytes[0] == bytes[1] || bytes[2] == bytes[3]) return std::nullopt;
  if (bytes[1] == 0 && bytes[3] == 0) return WideEncoding{2, false};
  if (bytes[0] == 0 && bytes[2] == 0) return WideEncoding{2, true};
  return std::nullopt;
}

std::string decode_wide(std::string_view bytes, WideEncoding encoding) {
  const std::size_t width = encoding.unit_bytes;
  const auto unit = [&](std::size_t at) {
    char32_t code = 0;
    for (std::size_t i = 0; i < width; ++i) {
      code = code << 8 | static_cast<unsigned char>(bytes[at + (encoding.big_endian ? i : width - 1 - i)]);
    }
    return code;
  };
  std::string text;
  text.reserve(bytes.size() / width);
  for (std::size_t at = 0; at + width <= bytes.size(); at += width) {
    char32_t code = unit(at);
    if ((code & ~0x3FFU) == 0xD800 && at + 2 * width <= bytes.size() && (unit(at + width) & ~0x3FFU) == 0xDC00) {
      at += width;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit(at) & 0x3FF));
    }
    append_utf8(text, code > 0x10FFFF || (code & ~0x7FFU) == 0xD800 ? 0xFFFD : code);
  }
  return text;
}

/// How many leading bytes are ASCII, counted in whole words of eight.
std::size_t ascii_prefix(std::string_view bytes) {
  std::size_t at = 0;
  for (std::uint64_t word = 0; at + sizeof word <= bytes.size(); at += sizeof word) {
    std::memcpy(&word, bytes.data() + at, sizeof word);
    if ((word & 0x8080808080808080) != 0) break;
  }
  return at;
}

bool is_utf8(std::string_view bytes) {
  for (std::size_t i = ascii_prefix(bytes); i < bytes.size();) {
    const auto lead = static_cast<unsigned char>(bytes[i++]);
    if (lead < 0x80) continue;
    if (lead < 0xC2 || lead > 0xF4) return false;
    for (int tail = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3; tail > 0; --tail) {
      if (i == bytes.size() || (bytes[i++] & 0xC0) != 0x80) return false;
    }
  }
  return true;
}

std::string decode_windows_1252(std::string_view bytes) {
  // Bytes 0x80 to 0x9F; the others equal their code points.
  constexpr std::u16string_view kUpperControls = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(kUpperControls.size() == 32);
  std::string text;
  for (const unsigned char byte : bytes) append_utf8(text, (byte & 0xE0) == 0x80 ? kUpperControls[byte - 0x80] : byte);
  return text;
}

void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t i = kept; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

/// Text that was copied from Markdown with its fence. The lines keep their numbers.
void drop_code_fence(std::string& text) {
  constexpr std::string_view kFence = "```";
  if (!trim(text).starts_with(kFence)) return;
  if (trim(text).ends_with(kFence)) text.erase(text.rfind(kFence));
  if (const std::size_t at = text.find(kFence); at != std::string::npos) text.erase(at, text.find('\n', at) - at);
}

}  // namespace

std::string read_text(const std::filesystem::path& path) {
  check_file_size(path, kMaxFileBytes);
  std::string text = read_file(path);
  if (const std::optional<WideEncoding> encoding = wide_encoding(text)) text = decode_wide(text, *encoding);
  while (text.starts_with(kUtf8Mark)) text.erase(0, kUtf8Mark.size());
  if (text.ends_with('\x1A')) text.pop_back();  // The end-of-file mark of DOS.
  if (text.find('\0') != std::string::npos) {
    throw InputError(path, "is not a text file", "Unpack it, or export it as plain text or CSV");
  }
  if (!is_utf8(text)) text = decode_windows_1252(text);
  unify_line_ends(text);
  drop_code_fence(text);
  return text;
}

std::string_view trim(std::string_view text) {
  const auto is_visible_ascii = [](char c) { return c > ' ' && c <= '~'; };
  if (!text.empty() && is_visible_ascii(text.front()) && is_visible_ascii(text.back())) return text;
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : {" "sv, "\t"sv, "\n"sv, "\r"sv, "\xC2\xA0"sv}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string to_lower(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string lower_case_extension(const std::filesystem::path& path) { return to_lower(path.extension().string()); }

std::string replace_all(std::string_view text, std::string_view old, std::string_view replacement) {
  std::string replaced;
  for (std::size_t at = text.find(old); at != std::string_view::npos; at = text.find(old)) {
    replaced.append(text.substr(0, at)).append(replacement);
    text.remove_prefix(at + old.size());
  }
  return replaced.append(text);
}

}  // namespace cairn
