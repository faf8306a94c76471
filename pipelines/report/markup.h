#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/json.h"

// The report's building blocks. Parameters named `html` are markup; all others are escaped here.
namespace cairn {

/// Room for one list of the page. With the limits of the 3D view, this keeps the page under 20 MB.
constexpr std::size_t kReportListBytes = 250'000;

/// "12,345"
std::string grouped_digits(std::size_t count);

/// "2.81 mm", "35.2 cm" or "1.26 m".
std::string length_text(double length_m);

/// Any JSON value in a few words, escaped. A long list is only counted.
std::string value_html(const Json& value);

/// "key value" for each entry of an object but the `skipped` ones, and for those of the objects in it.
std::string facts_html(const Json& object, const std::vector<std::string_view>& skipped);

/// Joins `html_of(0)`, `html_of(1)`... while they fit `max_bytes`. `rest` then says that `file` has the others.
struct BoundedHtml {
  std::string html;
  std::string rest;
};
BoundedHtml bounded_html(std::size_t count, const std::function<std::string(std::size_t)>& html_of,
                         std::string_view file, std::size_t max_bytes = kReportListBytes);

std::string row_html(const std::vector<std::string>& cells_html);

/// `style` is a class of style.css.
std::string table_html(std::string_view style, const std::vector<std::string_view>& titles, std::string_view rows_html);

/// A page from its start to its <main>, with the report's style and then `more_style`. It may load nothing.
std::string page_start_html(std::string_view title_html, bool has_scripts, std::string_view more_style = "");

/// Nothing if `html` is empty.
std::string section_html(std::string_view title, std::string_view html);

std::string base64_text(std::string_view data);

}  // namespace cairn
