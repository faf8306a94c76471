#pragma once

#include <filesystem>
#include <string>

namespace cairn {

/// Renders a recording with known poses into `folder`/input and reconstructs it into `folder`. Returns the result's
/// gist.
std::string run_demo(const std::filesystem::path& folder);

}  // namespace cairn
