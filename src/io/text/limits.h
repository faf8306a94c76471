#pragma once

#include <cstdint>
#include <filesystem>

// The most that cairn reads. docs/inputs.md lists the same. A claim beyond a limit, or beyond what its file could
// hold, is refused before any memory is set aside for it.
namespace cairn {

constexpr std::int64_t kMaxImageSidePx = 65'535;
constexpr std::int64_t kMaxImagePixels = 500'000'000;
constexpr int kMinPhotoSidePx = 16;
constexpr std::size_t kMaxFrames = 2'000'000;  ///< Of one input.
/// Of points, faces, cameras or observations in one file. Indices are of type int.
constexpr std::int64_t kMaxItems = 2'000'000'000;
constexpr int kMaxNesting = 64;  ///< Of folders, and within JSON and YAML.

/// Of an image or a text, also once it is unpacked.
constexpr std::uintmax_t kMaxFileBytes = 4'000'000'000;
/// Of JSON and YAML, which take many times their size in memory.
constexpr std::uintmax_t kMaxSettingsBytes = 500'000'000;

/// However small a compressed file is, it may hold this many bytes or pixels. Beyond that, the ratios count.
constexpr std::int64_t kAlwaysUnpacked = 20'000'000;
constexpr std::int64_t kMaxPixelsPerByte = 2000;  ///< A blank PNG has 1032.
constexpr std::int64_t kMaxBzip2Ratio = 100;

/// Of one chunk or message of a bag, also once it is unpacked. Recorders write chunks of about a megabyte.
constexpr std::uint64_t kMaxBagBlockBytes = 400'000'000;
/// A bag that was compressed as a whole is unpacked into the temporary folder, to at most this many times its size.
constexpr std::uint64_t kMaxBagRatio = 1000;

/// Squares and sums of larger numbers overflow.
constexpr double kMaxMagnitude = 1e30;
/// The years 1967 to 2255 as Unix times. The difference of any two fits in 64 bits.
constexpr std::int64_t kEarliestTimeNs = -100'000'000'000'000'000;
constexpr std::int64_t kLatestTimeNs = 9'000'000'000'000'000'000;

/// Throws InputError for a larger file. One that cannot be looked at is left to its reader.
void check_file_size(const std::filesystem::path& path, std::uintmax_t max_bytes);

/// Throws InputError if `depth` is beyond kMaxNesting.
void check_nesting(const std::filesystem::path& path, std::size_t line, std::size_t depth);

}  // namespace cairn
