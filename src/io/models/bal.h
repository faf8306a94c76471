#pragma once

#include <filesystem>

#include "scene/bal_problem.h"

namespace cairn {

/// Plain or compressed by bzip2, with any number of values a line. Throws InputError, naming the line.
BalProblem read_bal(const std::filesystem::path& path);

/// With numbers that read back exactly. Compressed if the name ends in .bz2.
void write_bal(const std::filesystem::path& path, const BalProblem& problem);

}  // namespace cairn
