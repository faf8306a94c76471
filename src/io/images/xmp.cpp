#include "io/images/xmp.h"

#include <cmath>

#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {

std::string_view xmp_text(std::string_view packet, std::string_view name) {
  for (std::size_t at = packet.find(name); at != std::string_view::npos; at = packet.find(name, at + 1)) {
    std::string_view rest = trim(packet.substr(at + name.size()));
    if (rest.starts_with('>')) return trim(rest.substr(1, rest.find('<') - 1));
    if (!rest.starts_with('=')) continue;
    rest = trim(rest.substr(1));
    if (rest.starts_with('"') || rest.starts_with('\'')) return trim(rest.substr(1, rest.find(rest[0], 1) - 1));
  }
  return {};
}

std::optional<double> xmp_number(std::string_view packet, std::string_view name) {
  const std::optional<double> value = parse_number(xmp_text(packet, name));
  return value && std::isfinite(*value) ? value : std::nullopt;
}

}  // namespace cairn
