#include "base/json.h"

#include <nlohmann/json.hpp>

#include "base/files.h"

namespace cairn {

std::string json_text(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

Json json_at(const Json& json, const std::string& pointer) {
  const Json::json_pointer place(pointer);
  return json.contains(place) ? json[place] : Json();
}

void write_json(const std::filesystem::path& path, const Json& json) { write_file(path, json_text(json)); }

}  // namespace cairn
