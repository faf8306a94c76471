#include "pipelines/report/markup.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <span>

#include "eval/present/svg_chart.h"

namespace cairn {

// Embedded by CMakeLists.txt.
std::string_view report_style();

std::string grouped_digits(std::size_t count) {
  return count < 1000 ? std::to_string(count) : fmt::format("{},{:03}", grouped_digits(count / 1000), count % 1000);
}

std::string length_text(double length_m) {
  if (length_m < 0.1) return fmt::format("{:.{}f} mm", 1000 * length_m, length_m < 0.01 ? 2 : 1);
  return length_m < 1 ? fmt::format("{:.1f} cm", 100 * length_m) : fmt::format("{:.2f} m", length_m);
}

std::string value_html(const Json& value) {
  constexpr std::size_t kLongestSpeltList = 4;
  if (value.is_null()) return "–";
  if (value.is_string()) return escape_markup(value.get_ref<const std::string&>());
  if (value.is_boolean()) return value.get<bool>() ? "yes" : "no";
  if (value.is_number_float()) return fmt::format("{:.4g}", value.get<double>());
  if (value.is_number()) return value < 0 ? value.dump() : grouped_digits(value.get<std::size_t>());
  const auto is_structured = [](const Json& item) { return item.is_structured(); };
  if (value.empty() || value.size() > kLongestSpeltList || std::any_of(value.begin(), value.end(), is_structured)) {
    return grouped_digits(value.size());
  }
  std::string html;
  for (const Json& item : value) html += (html.empty() ? "" : ", ") + value_html(item);
  return html;
}

std::string facts_html(const Json& object, const std::vector<std::string_view>& skipped) {
  std::string html;
  for (const auto& [key, value] : object.items()) {
    if (value.is_null() || std::ranges::count(skipped, key) > 0) continue;
    std::string label = escape_markup(key);
    std::ranges::replace(label, '_', ' ');
    html += value.is_object() ? fmt::format(R"(<span class="group">{}: {}</span> )", label, facts_html(value, skipped))
                              : fmt::format(R"(<span class="fact">{} <b>{}</b></span> )", label, value_html(value));
  }
  return html;
}

BoundedHtml bounded_html(std::size_t count, const std::function<std::string(std::size_t)>& html_of,
                         std::string_view file, std::size_t max_bytes) {
  BoundedHtml bounded;
  for (std::size_t i = 0; i < count; ++i) {
    const std::string item = html_of(i);
    if (bounded.html.size() + item.size() > max_bytes) {
      bounded.rest = fmt::format("<p class=\"note\">{} more are in {}.</p>\n", grouped_digits(count - i), file);
      break;
    }
    bounded.html += item;
  }
  return bounded;
}

std::string row_html(const std::vector<std::string>& cells_html) {
  std::string html = "<tr>";
  for (const std::string& cell : cells_html) html += "<td>" + cell;
  return html + "\n";
}

std::string table_html(std::string_view style, const std::vector<std::string_view>& titles,
                       std::string_view rows_html) {
  std::string head;
  for (const std::string_view title : titles) head += "<th>" + escape_markup(title);
  return fmt::format("<div class=\"table {}\"><table><thead><tr>{}<tbody>\n{}</table></div>\n", style, head, rows_html);
}

std::string page_start_html(std::string_view title_html, bool has_scripts, std::string_view more_style) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; {}style-src 'unsafe-inline'">
<title>{}</title>
<style>
{}{}</style>
<main>
)",
                     has_scripts ? "script-src 'unsafe-inline'; img-src data:; " : "", title_html, report_style(),
                     more_style);
}

std::string section_html(std::string_view title, std::string_view html) {
  return html.empty() ? "" : fmt::format("<section>\n<h2>{}</h2>\n{}</section>\n", escape_markup(title), html);
}

std::string base64_text(std::string_view data) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::span<const std::byte> bytes = std::as_bytes(std::span(data));
  std::string text((bytes.size() + 2) / 3 * 4, '=');
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - first);
    unsigned group = 0;
    for (std::size_t i = 0; i < count; ++i) group |= std::to_integer<unsigned>(bytes[first + i]) << (16 - 8 * i);
    for (std::size_t i = 0; i <= count; ++i) text[first / 3 * 4 + i] = kDigits[(group >> (18 - 6 * i)) & 63];
  }
  return text;
}

}  // namespace cairn
