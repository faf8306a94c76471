#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "scene/map.h"
#include "scene/recording.h"

// Reading what `cairn run` left in a folder.
namespace cairn {

/// Of the run folder's JSON files and layout.
constexpr int kRunFormatVersion = 1;

/// Whether `path` is a folder with a manifest that cairn wrote.
bool is_run_folder(const std::filesystem::path& path);

enum class Descriptors : std::uint8_t { kSkip, kLoad };

/// The map after the last stage that the run finished; it may have no posed frame. Throws InputError for anything but a
/// run folder, and for one of a newer format.
Map load_run_map(const std::filesystem::path& folder, Descriptors descriptors = Descriptors::kSkip);

/// The run's inputs, opened as the run opened them. Throws InputError if they have moved or changed.
std::vector<Recording> reopen_recordings(const std::filesystem::path& folder);

/// The paths of each recording: image files given one by one are one set of photos, and any other input stands alone.
std::vector<std::vector<std::filesystem::path>> recording_paths(const std::vector<std::filesystem::path>& inputs);

/// Throws InputError if `output` lies inside an input or, where that is a run folder, inside anything it was made from.
void refuse_output_within(const std::filesystem::path& output, const std::filesystem::path& input);

struct RecordingHashes {
  std::string whole;                ///< Over the hashes of all files that the recording is read from.
  std::vector<std::string> frames;  ///< The hashes of each frame's files, joined.
};

std::vector<RecordingHashes> hash_recordings(std::span<const Recording> recordings);

/// Throws InputError for the run of a laser or of landmarks.
void require_run_of_images(const std::filesystem::path& folder);

}  // namespace cairn
