#include "io/json_file.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "io/text.h"

namespace cairn {

Json read_json(const std::filesystem::path& path) {
  constexpr int kMaxNesting = 64;
  const std::string text = read_text(path);
  const auto limit_nesting = [&](int depth, Json::parse_event_t /*event*/, const Json& /*parsed*/) {
    if (depth > kMaxNesting)
      throw InputError(path, "nests more than 64 levels deep", "Check that it is the right file");
    return true;
  };
  try {
    return Json::parse(text, limit_nesting, true, true);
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

}  // namespace cairn
