#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "eval/trajectory/options.h"
#include "pipelines/suites/placeholders.h"

// A suite file's content; docs/suites.md describes it. Paths and arguments still hold their placeholders.
namespace cairn {

constexpr int kBenchFormatVersion = 1;
constexpr int kMostSuiteSeeds = 10'000;

struct SuiteScoring {
  std::optional<AlignMode> align;  ///< Unset: Sim(3) for a cairn run in arbitrary units, otherwise SE(3).
  RpeStep step;
  PairingOptions pairing{.max_time_diff_s = 0.02, .max_gap_s = {}};
  double min_coverage = 0.95;  ///< A run below it is partial.
};

struct SuiteInput {
  std::string name;
  std::vector<std::string> paths;  ///< The first that exists is used.
  /// The arguments of `cairn simulate`, instead of a path.
  std::optional<std::vector<std::string>> simulate;
  std::string ground_truth;  ///< Empty for the input's own.
  std::string calibration;
  std::string frames;
  std::vector<std::string> arguments;  ///< For `cairn run`.
  PlaceholderValues variables;
};

/// One column of the table: cairn with some settings, another system's command, or its files.
struct SuiteEntry {
  enum class Kind { kCairn, kCommand, kFiles };

  std::string name;
  Kind kind = Kind::kCairn;
  std::vector<std::string> arguments;  ///< For `cairn run`, or the whole command.
  std::string trajectory;
  bool poses_of_imu = false;
  std::vector<std::string> depends_on;
  std::vector<std::string> inputs;  ///< Empty for all.
  SuiteScoring scoring;

  bool applies_to(const SuiteInput& input) const;
};

struct Suite {
  std::string name;
  std::string description;
  std::string text;              ///< The whole file, as plain JSON.
  std::filesystem::path folder;  ///< Absolute. Relative paths start here.
  bool needs_data = false;       ///< It uses {data}.
  std::vector<std::uint64_t> seeds{0};
  double timeout_s = 0;  ///< Of each run; 0 is no limit.
  std::vector<SuiteInput> inputs;
  std::vector<SuiteEntry> entries;
};

/// `file` may also be a shipped suite's name. Throws InputError, naming the key at fault.
Suite read_suite(const std::filesystem::path& file);

/// Keeps the named inputs and entries; an empty list keeps all. Throws InputError for an unknown name.
void narrow_suite(Suite& suite, const std::vector<std::string>& inputs, const std::vector<std::string>& entries);

}  // namespace cairn
