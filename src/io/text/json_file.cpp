#include "io/text/json_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>
#include <utility>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "io/text/limits.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// Where the string or comment that starts at `at` ends; for any other character, the next one.
std::size_t json_token_end(std::string_view text, std::size_t at) {
  const auto after = [&](std::string_view mark) {
    return std::min(text.find(mark, at + 2), text.size() - mark.size()) + mark.size();
  };
  if (text.substr(at).starts_with("//")) return after("\n");
  if (text.substr(at).starts_with("/*")) return after("*/");
  if (text[at] != '"') return at + 1;
  for (++at; at < text.size() && text[at] != '"';) at += text[at] == '\\' ? 2 : 1;
  return std::min(at + 1, text.size());
}

/// Blanks each comma before a closing bracket. Refuses deep nesting, and warns of a repeated key, whose first value
/// is lost. The parser's own callback could count levels, but makes long lists take quadratic time.
void prepare_json(const std::filesystem::path& path, std::string& text, bool warns) {
  std::vector<std::set<std::string_view>> keys_by_level;
  std::string_view last;
  std::string_view before_last;
  std::size_t line = 1;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view token = std::string_view(text).substr(at, json_token_end(text, at) - at);
    at += token.size();
    line += std::ranges::count(token, '\n');
    if (token == " " || token == "\n" || token == "\t" || token.starts_with('/')) continue;
    if (token == "{" || token == "[") {
      keys_by_level.emplace_back();
      check_nesting(path, line, keys_by_level.size());
    } else if (keys_by_level.empty()) {
      return;
    } else if (token == "}" || token == "]") {
      keys_by_level.pop_back();
      if (last == "," && before_last != ":") text[last.data() - text.data()] = ' ';
    } else if (warns && token == ":" && last.starts_with('"') && !keys_by_level.back().insert(last).second) {
      log_warning("{}:{}: has the key {} twice, and only the last counts. Keep one, or join their contents.",
                  path.filename().string(), line, last);
    }
    before_last = std::exchange(last, token);
  }
}

Json parse_json_file(const std::filesystem::path& path, bool warns) {
  check_file_size(path, kMaxSettingsBytes);
  std::string text = read_text(path);
  if (trim(text).empty()) throw InputError(path, "is empty", "Give a JSON file");
  prepare_json(path, text, warns);
  try {
    return Json::parse(text, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true);
  } catch (const Json::parse_error& error) {
    const std::string_view before = std::string_view(text).substr(0, error.byte);
    const std::string_view message = error.what();
    throw InputError(path, 1 + std::ranges::count(before, '\n'),
                     "is not valid JSON" + std::string(message.substr(std::min(message.find(": "), message.size()))),
                     "Correct the file");
  } catch (const Json::out_of_range&) {
    throw InputError(path, "holds a number that is too large", "Correct the file");
  }
}

}  // namespace

Json read_json(const std::filesystem::path& path) { return parse_json_file(path, true); }

Json json_object_in(const std::filesystem::path& path) {
  if (!is_plain_file(path)) return {};
  try {
    Json json = parse_json_file(path, false);
    if (json.is_object()) return json;
  } catch (const InputError& error) {
    log_detail("not used: {}", error.what());
  }
  return {};
}

void refuse_newer_json(const std::filesystem::path& path, const Json& json, int newest) {
  if (const Json version = json_at(json, "/format_version"); version.is_number())
    refuse_newer_format(path, version, newest);
}

}  // namespace cairn
