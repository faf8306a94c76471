#include "pipelines/run/saved_run.h"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "base/error.h"
#include "base/files.h"
#include "base/json.h"
#include "base/parallel.h"
#include "io/datasets/file_search.h"
#include "io/text/json_file.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/run/run.h"
#include "pipelines/stages/stages.h"
#include "store/map_file.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr const char* kRunAgain = "Run cairn run again";

/// Null unless cairn wrote it.
Json manifest_in(const fs::path& folder) {
  const Json manifest = json_object_in(folder / "manifest.json");
  return json_at(manifest, "/program") == "cairn" ? manifest : Json();
}

Json readable_manifest(const fs::path& folder) {
  Json manifest = manifest_in(folder);
  if (manifest.is_null()) {
    throw InputError(folder,
                     fs::exists(folder) ? "is not a run folder: it has no manifest.json of cairn's" : "is missing",
                     "Give the folder that cairn run wrote");
  }
  const Json& version = manifest["format_version"];
  if (!version.is_number_integer()) throw InputError(folder / "manifest.json", "has no format version", kRunAgain);
  refuse_newer_format(folder, version, kRunFormatVersion);
  return manifest;
}

/// What the manifest says about the inputs.
struct SavedInputs {
  std::vector<fs::path> paths;
  std::vector<std::string> hashes;
  InputOptions options;
};

SavedInputs saved_inputs(const fs::path& folder) {
  const Json manifest = readable_manifest(folder);
  // A relative path starts at the run folder, unless it is a preset's name.
  const auto place = [&](const Json& entry) {
    const fs::path path = entry.get<std::string>();
    return !path.empty() && fs::exists(folder / path) ? folder / path : path;
  };
  try {
    SavedInputs saved;
    for (const Json& input : manifest.at("inputs")) saved.paths.push_back(folder / input.get<std::string>());
    for (const Json& recording : manifest.at("recordings")) saved.hashes.push_back(recording.at("xxh3"));
    const Json& options = manifest.at("options");
    saved.options = {.calibration = place(options.at("calib")),
                     .sensors = options.at("sensors"),
                     .frames = options.at("frames"),
                     .imu_file = place(options.at("imu")),
                     .imu_calibration = place(options.at("imu_calib")),
                     .depth_units_per_m = options.at("depth_scale"),
                     .masks = place(options.value("masks", Json(""))),
                     .predates_masks = !options.contains("masks"),
                     .predates_large_rigs = !options.contains("control"),
                     .predates_bags = !options.contains("topics"),
                     .topics = options.value("topics", std::vector<std::string>())};
    if (!saved.paths.empty() && saved.hashes.size() >= recording_paths(saved.paths).size()) return saved;
  } catch (const Json::exception& error) {
    throw InputError(folder / "manifest.json", fmt::format("is damaged ({})", error.what()), kRunAgain);
  }
  throw InputError(folder / "manifest.json", "does not list one hash for each input", kRunAgain);
}

std::string hash_or_mark(const fs::path& file) {
  try {
    return hash_file(file);
  } catch (const InputError&) {
    return "unreadable";
  }
}

RecordingHashes hash_recording(const Recording& recording) {
  std::vector<fs::path> files = recording.other_files;
  std::map<fs::path, std::size_t> place_of_shared;  // Masks and bags, which serve many frames.
  std::vector<std::vector<std::size_t>> files_of_frames;
  for (const FrameSource& frame : recording.frames) {
    std::vector<std::size_t>& own = files_of_frames.emplace_back();
    const auto add = [&](const fs::path& file, bool is_shared) {
      own.push_back(is_shared ? place_of_shared.try_emplace(file, files.size()).first->second : files.size());
      if (own.back() == files.size()) files.push_back(file);
    };
    for (const ImageSource& image : frame.images) {
      if (!files.empty() && files.back() == image.file) {
        own.push_back(files.size() - 1);
      } else {
        add(image.file, image.item != kNone);
      }
    }
    for (const ImageSource& image : frame.images) {
      if (!image.mask_file.empty()) add(image.mask_file, true);
    }
    if (!frame.depth_file.empty()) add(frame.depth_file, frame.depth_item != kNone);
  }
  const std::vector<std::string> of_files =
      parallel_map(files.size(), [&](std::size_t i) { return hash_or_mark(files[i]); });
  std::string joined;
  for (const std::string& hash : of_files) joined += hash;
  RecordingHashes hashes{hash_bytes(joined), {}};
  for (const std::vector<std::size_t>& own : files_of_frames) {
    std::string& of_frame = hashes.frames.emplace_back();
    for (const std::size_t file : own) of_frame += of_files[file];
  }
  return hashes;
}

/// `later_runs` are those that took this one as an input, directly or not.
std::vector<Recording> reopen_within(const fs::path& folder, std::vector<fs::path> later_runs) {
  const SavedInputs saved = saved_inputs(folder);
  for (const fs::path& path : saved.paths) {
    if (!fs::exists(path)) throw InputError(path, "was this run's input, and is gone", "Put it back, or run again");
    if (std::ranges::any_of(later_runs, [&](const fs::path& run) { return is_same_file(run, path); }))
      throw InputError(later_runs[0], "has taken the place of its own input", "Move both back, or run again");
  }
  later_runs.push_back(folder);
  std::vector<Recording> recordings;
  for (const std::vector<fs::path>& paths : recording_paths(saved.paths)) {
    if (is_run_folder(paths[0]) && !is_same_file(paths[0], folder)) {
      std::ranges::move(reopen_within(paths[0], later_runs), std::back_inserter(recordings));
    } else {
      recordings.push_back(open_recording(paths, saved.options));
    }
    if (recordings.size() > saved.hashes.size() ||
        hash_recording(recordings.back()).whole != saved.hashes[recordings.size() - 1]) {
      throw InputError(paths[0], "or its calibration has changed since the run", "Restore it, or run again");
    }
  }
  return recordings;
}

}  // namespace

bool is_run_folder(const fs::path& path) { return !manifest_in(path).is_null(); }

Map load_run_map(const fs::path& folder, Descriptors descriptors) {
  readable_manifest(folder);
  fs::path last;
  fs::path described = folder / features_stage().folder() / kDescriptorsName;
  for (const Stage* stage : all_stages()) {
    if (const fs::path file = folder / stage->folder() / kMapName; fs::exists(file)) last = file;
    if (const fs::path file = folder / stage->folder() / kDescriptorsName; fs::exists(file)) described = file;
  }
  if (last.empty()) throw InputError(folder, "holds no finished stage", kRunAgain);
  Map map = read_map(last);
  if (descriptors == Descriptors::kLoad) read_descriptors(described, map);
  return map;
}

std::vector<Recording> reopen_recordings(const fs::path& folder) { return reopen_within(folder, {}); }

std::vector<std::vector<fs::path>> recording_paths(const std::vector<fs::path>& inputs) {
  if (std::ranges::all_of(inputs, has_image_extension)) return {inputs};
  std::vector<std::vector<fs::path>> groups;
  groups.reserve(inputs.size());
  for (const fs::path& input : inputs) groups.push_back({input});
  return groups;
}

void refuse_output_within(const fs::path& output, const fs::path& input) {
  std::set<fs::path> seen;
  for (std::vector<fs::path> waiting{input}; !waiting.empty();) {
    const fs::path path = std::move(waiting.back());
    waiting.pop_back();
    if (lies_within(output, path)) throw InputError(output, "lies inside the input", "Choose an output outside it");
    const Json inputs = json_at(manifest_in(path), "/inputs");
    if (!inputs.is_array() || !seen.insert(fs::canonical(path)).second) continue;
    for (const Json& own : inputs) {
      if (own.is_string()) waiting.push_back(path / own.get<std::string>());
    }
  }
}

std::vector<RecordingHashes> hash_recordings(std::span<const Recording> recordings) {
  std::vector<RecordingHashes> hashes(recordings.size());
  std::ranges::transform(recordings, hashes.begin(), hash_recording);
  return hashes;
}

void require_run_of_images(const fs::path& folder) {
  for (const Stage* stage : all_stages()) {
    if (stage->input != Stage::Input::kImages && is_run_folder(folder) &&
        is_present(folder / stage->folder() / kMapName))
      throw InputError(folder, "is the run of a robot's log, and has no images",
                       "Use its trajectory.txt, points.ply and map as they are");
  }
}

}  // namespace cairn
