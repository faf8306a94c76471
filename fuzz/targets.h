#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cairn {

/// Readers that share a parser.
struct FuzzTarget {
  std::string_view name;
  /// Saves `bytes` in `folder` and reads them. Returns whether any reader took them. An InputError counts as a refusal;
  /// any other exception is a fault, and so is a result that breaks its reader's promises (std::logic_error).
  bool (*read)(std::string_view bytes, const std::filesystem::path& folder);
};

std::span<const FuzzTarget> fuzz_targets();

/// Stands between the files of a COLMAP model or of a run folder.
constexpr std::string_view kFuzzFileBreak = "\n====\n";
/// In the order in which an input holds them.
constexpr const char* kFuzzColmapFiles[] = {"cameras", "images", "points3D", "rigs", "frames"};
/// Inputs leave it out, since no mutation would get it right.
constexpr std::size_t kFuzzChecksumBytes = 16;

/// Small valid inputs: the files in fuzz/seeds/TARGET, and what cairn's own writers make in `folder`.
std::vector<std::string> fuzz_seeds(std::string_view target, const std::filesystem::path& folder);

}  // namespace cairn
