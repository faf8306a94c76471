#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "base/json.h"

namespace cairn {

class BinaryReader;
class BinaryWriter;
struct RunOptions;
struct RunState;
struct StageWork;

using Names = std::vector<std::string_view>;

/// Work within a stage whose results are kept apart, because they outlast a change of the stage's other settings.
struct StagePart {
  std::string_view name;
  Names settings;
};

/// All that a run knows of one of its stages. Every hook but `run` may be left out.
struct Stage {
  using Folder = const std::filesystem::path&;
  enum class Estimators { kAll, kAdjustment, kFilters };
  enum class Input { kImages, kLaser, kLandmarks };

  const char* name;
  Input input = Input::kImages;
  Estimators estimators = Estimators::kAll;
  /// Whether a run with one of those estimators takes it. Is asked before any stage has run.
  bool (*is_wanted)(const RunState&) = nullptr;
  /// Where a manifest says that the user asked for it, as a JSON pointer.
  const char* switch_in_manifest = nullptr;
  bool gives_final_poses = false;

  /// Those that it is the first to use; later stages depend on them through its result. See resume/dependencies.h.
  Names settings{};
  bool uses_all_settings = false;
  std::vector<StagePart> parts{};

  Names files{};    ///< In its folder, beside those that every stage has.
  Names results{};  ///< In the run folder. A file called N stands for all that are called a number.

  /// Throws InputError if it cannot work with what the run is given.
  void (*check)(const RunOptions&, const RunState&) = nullptr;
  /// Advances the state and returns the figures for stage.json. `folder` is its own, in a draft of the run folder.
  Json (*run)(RunState&, Folder folder) = nullptr;

  /// The members of RunState that it brings in. They are stored after every stage, since later ones may change them.
  void (*save)(BinaryWriter&, const RunState&) = nullptr;
  void (*restore)(BinaryReader&, RunState&) = nullptr;
  /// Before its folder is replaced: adds what is in there and still of use to the work's units.
  void (*salvage)(Folder folder, const StageWork&) = nullptr;

  /// At the end of every run, whether or not it took the stage: writes its results, and adds to summary.json.
  void (*write_results)(const RunState&, Folder run_folder) = nullptr;
  void (*summarise)(const RunState&, Json& summary) = nullptr;

  bool suits_estimator(const RunState& state) const;
  bool applies(const RunState& state) const;
  /// Its folder's path from the run folder.
  std::filesystem::path folder() const { return std::filesystem::path("stages") / name; }
};

}  // namespace cairn
