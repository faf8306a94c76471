#pragma once

#include <string>
#include <string_view>
#include <vector>

// Tables of text, in the forms that people paste elsewhere. The first row holds the titles.
namespace cairn {

using TextGrid = std::vector<std::vector<std::string>>;

/// The first `left_columns` are aligned to the left, the others to the right.
std::string grid_as_text(const TextGrid& grid, std::size_t left_columns = 1);
std::string grid_as_markdown(TextGrid grid);
std::string grid_as_latex(TextGrid grid);

/// Text as a CSV field that a spreadsheet shows as it is.
std::string csv_text_field(std::string_view text);

}  // namespace cairn
