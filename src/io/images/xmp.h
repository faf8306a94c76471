#pragma once

#include <optional>
#include <string_view>

namespace cairn {

/// A simple property of an XMP packet, such as "GPano:ProjectionType", written as an attribute or as an element.
/// Empty if it is absent.
std::string_view xmp_text(std::string_view packet, std::string_view name);

/// Nothing unless it is a finite number.
std::optional<double> xmp_number(std::string_view packet, std::string_view name);

}  // namespace cairn
