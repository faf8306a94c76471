#include "eval/present/text_grid.h"

#include <fmt/ranges.h>

#include <algorithm>

namespace cairn {
namespace {

/// Puts `escape(c)` in place of each character c that is among `special`.
template <typename Escape>
void escape_grid(TextGrid& grid, std::string_view special, const Escape& escape) {
  for (auto& row : grid) {
    for (std::string& cell : row) {
      std::string escaped;
      for (const char c : cell) escaped += special.find(c) == std::string_view::npos ? std::string(1, c) : escape(c);
      cell = escaped;
    }
  }
}

}  // namespace

std::string grid_as_text(const TextGrid& grid, std::size_t left_columns) {
  const auto characters = [](const std::string& cell) {
    return std::ranges::count_if(cell, [](char c) { return (c & 0xC0) != 0x80; });
  };
  std::vector<std::ptrdiff_t> widths(grid[0].size());
  for (const auto& row : grid) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], characters(row[i]));
  }
  std::string text;
  for (const auto& row : grid) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - characters(row[i]), ' ');
      text += (i == 0 ? "" : "  ") + (i < left_columns ? row[i] + padding : padding + row[i]);
    }
    text += "\n";
  }
  return text;
}

std::string grid_as_markdown(TextGrid grid) {
  escape_grid(grid, "\\|*_`<[", [](char c) { return std::string{'\\', c}; });
  grid.insert(grid.begin() + 1, std::vector<std::string>(grid[0].size(), "---:"));
  grid[1][0] = "---";
  std::string text;
  for (const auto& row : grid) text += fmt::format("| {} |\n", fmt::join(row, " | "));
  return text;
}

std::string grid_as_latex(TextGrid grid) {
  escape_grid(grid, "&%$#_{}\\~^<>|[*", [](char c) {
    const bool has_short_form = std::string_view("&%$#_{}").find(c) != std::string_view::npos;
    return has_short_form ? std::string{'\\', c} : fmt::format("\\texttt{{\\char{}}}", static_cast<int>(c));
  });
  std::string text = fmt::format("\\begin{{tabular}}{{l{}}}\n\\hline\n", std::string(grid[0].size() - 1, 'r'));
  for (const auto& row : grid) {
    text += fmt::format("{} \\\\\n{}", fmt::join(row, " & "), &row == &grid.front() ? "\\hline\n" : "");
  }
  return text + "\\hline\n\\end{tabular}\n";
}

std::string csv_text_field(std::string_view text) {
  // A spreadsheet runs a cell that starts like a formula, even in quotes; an apostrophe makes it text. Some split cells
  // at semicolons or tabs too, so what follows those is a start as well.
  std::string cell;
  bool at_start = true;
  for (const char c : text) {
    const auto is_among = [c](std::string_view set) { return set.find(c) != std::string_view::npos; };
    if (at_start && is_among("=+-@")) cell += '\'';
    cell.append(c == '"' ? 2 : 1, c);
    at_start = is_among(";\t\r\n") || (at_start && is_among(" \""));
  }
  return cell.find_first_of(",\"\r\n") == std::string::npos ? cell : '"' + cell + '"';
}

}  // namespace cairn
