#pragma once

#include <filesystem>
#include <string>

#include "eval/present/comparison.h"

namespace cairn {

/// One <svg> element: each path coloured by its position error, the errors over time, and their distribution. Its size
/// does not grow with the number of poses.
std::string plot_svg(const Comparison& comparison);

/// A page with the comparison table, the warnings and the plots, which needs no other file.
std::string plot_html(const Comparison& comparison);

/// Throws InputError unless `path` ends in .svg or .html.
void check_plot_path(const std::filesystem::path& path);

void write_plot(const std::filesystem::path& path, const Comparison& comparison);

}  // namespace cairn
