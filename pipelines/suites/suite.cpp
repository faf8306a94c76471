#include "pipelines/suites/suite.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>
#include <set>

#include "base/error.h"
#include "io/text/json_file.h"
#include "io/text/spelling.h"
#include "io/text/text.h"
#include "pipelines/suites/suite_value.h"

namespace cairn {

// Embedded from configs/suites.
std::string_view suite_euroc();
std::string_view suite_kitti();
std::string_view suite_simulated();
std::string_view suite_tum_rgbd();
std::string_view suite_tum_vi();

namespace {

constexpr double kLargestSuiteNumber = 1e9;

template <typename Item>
std::vector<std::string> suite_names(const std::vector<Item>& items) {
  std::vector<std::string> names(items.size());
  std::ranges::transform(items, names.begin(), &Item::name);
  return names;
}

/// Names become folders, on file systems that may ignore case.
template <typename Item>
std::string read_suite_name(const SuiteValue& value, const std::vector<Item>& earlier) {
  constexpr std::size_t kLongestName = 100;
  std::string name(trim(value.text()));
  const auto is_unfit = [](unsigned char c) { return c < ' ' || c == '/' || c == '\\'; };
  if (name.empty() || name[0] == '.' || name.size() > kLongestName || std::ranges::any_of(name, is_unfit)) {
    value.fail(fmt::format("cannot be '{}', as it names a folder", name),
               "Give 1 to 100 characters, without slashes or a leading dot");
  }
  for (const Item& item : earlier) {
    if (to_lower(item.name) == to_lower(name)) value.fail(fmt::format("repeats '{}'", item.name), "Choose another");
  }
  return name;
}

std::vector<std::uint64_t> read_suite_seeds(const SuiteValue& value) {
  std::vector<std::uint64_t> seeds;
  if (!value.is_list()) {
    seeds.resize(static_cast<std::size_t>(value.whole_number(1, kMostSuiteSeeds)));
    std::iota(seeds.begin(), seeds.end(), 0);
    return seeds;
  }
  for (const SuiteValue& item : value.items()) {
    seeds.push_back(static_cast<std::uint64_t>(item.whole_number(0, kLargestSuiteNumber)));
    if (std::ranges::count(seeds, seeds.back()) > 1) item.fail("repeats a seed", "Remove it");
  }
  if (seeds.empty()) value.fail("is empty", "List the seeds, or give their number");
  return seeds;
}

SuiteScoring read_suite_scoring(const std::optional<SuiteValue>& value, SuiteScoring scoring) {
  constexpr double kSmallestDelta = 1e-6;
  if (!value) return scoring;
  value->allow_only({"align", "delta", "delta_unit", "all_pairs", "max_time_diff_s", "interpolate", "min_coverage"});
  if (const auto align = value->find("align")) scoring.align = parse_align_mode(align->one_of(align_mode_names()));
  RpeStep& step = scoring.step;
  if (const auto unit = value->find("delta_unit")) step.unit = parse_delta_unit(unit->one_of(delta_unit_names()));
  if (const auto delta = value->find("delta")) step.delta = delta->number(kSmallestDelta, kLargestSuiteNumber);
  if (step.unit == DeltaUnit::kFrames && step.delta != std::floor(step.delta))
    value->fail(fmt::format("has a delta of {} frames", step.delta), "Give a whole number, or another delta_unit");
  if (const auto all_pairs = value->find("all_pairs")) step.all_pairs = all_pairs->boolean();
  if (const auto limit = value->find("max_time_diff_s"))
    scoring.pairing.max_time_diff_s = limit->number(0, kLargestSuiteNumber);
  if (const auto interpolate = value->find("interpolate")) scoring.pairing.interpolate = interpolate->boolean();
  if (const auto coverage = value->find("min_coverage")) scoring.min_coverage = coverage->number(0, 1);
  return scoring;
}

class SuiteReader {
 public:
  Suite read(const SuiteValue& root) {
    const SuiteValue version = root.at("format_version");
    if (version.whole_number(1, kLargestSuiteNumber) > kBenchFormatVersion)
      version.fail("is newer than this cairn reads", "Update cairn");
    root.allow_only({"format_version", "name", "description", "seeds", "timeout_s", "scoring", "inputs", "entries"});
    if (const auto name = root.find("name")) suite_.name = name->text();
    if (const auto description = root.find("description")) suite_.description = description->text();
    if (const auto seeds = root.find("seeds")) suite_.seeds = read_suite_seeds(*seeds);
    if (const auto timeout = root.find("timeout_s")) suite_.timeout_s = timeout->number(0, kLargestSuiteNumber);
    const SuiteScoring scoring = read_suite_scoring(root.find("scoring"), {});
    for (const SuiteValue& item : root.at("inputs").items()) suite_.inputs.push_back(read_input(item));
    for (const SuiteValue& item : root.at("entries").items()) suite_.entries.push_back(read_entry(item, scoring));
    if (suite_.inputs.empty() || suite_.entries.empty()) root.fail("has no inputs or no entries", "Give one of each");
    return suite_;
  }

 private:
  /// The placeholders that are known wherever there is an input.
  static std::vector<std::string> placeholders_of(const SuiteInput& input, std::vector<std::string> further) {
    further.insert(further.end(), {"data", "suite", "name"});
    for (const auto& [name, value] : input.variables) further.push_back(name);
    return further;
  }

  std::string pattern(const SuiteValue& value, const std::vector<std::string>& known, const SuiteInput& input) {
    for (const std::string& name : placeholders_in(value.text())) {
      suite_.needs_data = suite_.needs_data || name == "data";
      if (std::ranges::count(known, name) > 0) continue;
      value.fail(
          fmt::format("uses {{{}}}, which has no value here for the input {}", name, input.name),
          fmt::format("The nearest is {{{}}}; for the plain text, write {{{{{}}}}}", nearest_word(name, known), name));
    }
    return value.text();
  }

  std::vector<std::string> patterns(const SuiteValue& list, const std::vector<std::string>& known,
                                    const SuiteInput& input) {
    std::vector<std::string> texts = list.texts();
    for (const SuiteValue& item : list.items()) pattern(item, known, input);
    return texts;
  }

  void read_variables(const SuiteValue& variables, SuiteInput& input) {
    const std::vector<std::string> taken = placeholders_of({}, {"input", "seed", "output"});
    for (const std::string& name : variables.keys()) {
      if (!is_placeholder_name(name) || std::ranges::count(taken, name) > 0)
        variables.fail(fmt::format("cannot have '{}'", name), "Choose a word that is no placeholder yet");
      input.variables[name] = pattern(variables.at(name), placeholders_of({}, {}), input);
    }
  }

  SuiteInput read_input(const SuiteValue& value) {
    value.allow_only({"name", "path", "simulate", "groundtruth", "calib", "frames", "arguments", "variables"});
    SuiteInput input;
    input.name = read_suite_name(value.at("name"), suite_.inputs);
    if (const auto variables = value.find("variables")) read_variables(*variables, input);
    const std::vector<std::string> known = placeholders_of(input, {});
    if (const auto path = value.find("path"))
      input.paths = path->is_list() ? patterns(*path, known, input) : std::vector{pattern(*path, known, input)};
    if (const auto flags = value.find("simulate"))
      input.simulate = patterns(*flags, placeholders_of(input, {"seed"}), input);
    if (const auto truth = value.find("groundtruth")) input.ground_truth = pattern(*truth, known, input);
    if (const auto calibration = value.find("calib")) input.calibration = pattern(*calibration, known, input);
    if (const auto frames = value.find("frames")) input.frames = frames->text();
    if (const auto flags = value.find("arguments"))
      input.arguments = patterns(*flags, placeholders_of(input, {"input", "seed"}), input);
    if (input.simulate && !input.paths.empty()) value.fail("has both 'path' and 'simulate'", "Keep one");
    if (!input.simulate && input.paths.empty() && input.ground_truth.empty())
      value.fail("has no 'path'", "Give it, or 'simulate', or at least 'groundtruth'");
    return input;
  }

  static SuiteEntry::Kind entry_kind(const SuiteValue& value) {
    if (value.find("command")) {
      value.allow_only({"name", "command", "trajectory", "poses_of", "depends_on", "inputs", "scoring"});
      if (value.at("command").texts().empty()) value.at("command").fail("is empty", "Give the program first");
      return SuiteEntry::Kind::kCommand;
    }
    if (value.find("trajectory")) {
      value.allow_only({"name", "command", "trajectory", "poses_of", "inputs", "scoring"});
      return SuiteEntry::Kind::kFiles;
    }
    value.allow_only({"name", "command", "trajectory", "arguments", "depends_on", "inputs", "scoring"});
    return SuiteEntry::Kind::kCairn;
  }

  /// An entry's placeholders must have values for each input that it applies to.
  void read_entry_patterns(const SuiteValue& value, const SuiteInput& input, SuiteEntry& entry) {
    std::vector<std::string> known = placeholders_of(input, {"seed"});
    if (input.simulate || !input.paths.empty()) {
      known.emplace_back("input");
    } else if (entry.kind == SuiteEntry::Kind::kCairn) {
      value.fail(fmt::format("would run cairn on {}, which has no 'path'", input.name),
                 "Give it one, or list 'inputs'");
    }
    if (const auto files = value.find("depends_on")) entry.depends_on = patterns(*files, known, input);
    if (entry.kind != SuiteEntry::Kind::kFiles) known.emplace_back("output");
    if (const auto words = value.find(entry.kind == SuiteEntry::Kind::kCairn ? "arguments" : "command"))
      entry.arguments = patterns(*words, known, input);
    if (entry.kind != SuiteEntry::Kind::kCairn) entry.trajectory = pattern(value.at("trajectory"), known, input);
  }

  SuiteEntry read_entry(const SuiteValue& value, const SuiteScoring& scoring) {
    SuiteEntry entry;
    entry.kind = entry_kind(value);
    entry.name = read_suite_name(value.at("name"), suite_.entries);
    entry.scoring = read_suite_scoring(value.find("scoring"), scoring);
    if (const auto sensor = value.find("poses_of")) entry.poses_of_imu = sensor->one_of({"camera", "imu"}) == "imu";
    if (const auto inputs = value.find("inputs")) {
      for (const SuiteValue& item : inputs->items()) entry.inputs.push_back(item.one_of(suite_names(suite_.inputs)));
      if (entry.inputs.empty()) inputs->fail("is empty", "Name some, or leave it out for all");
    }
    for (const SuiteInput& input : suite_.inputs) {
      if (entry.applies_to(input)) read_entry_patterns(value, input, entry);
    }
    return entry;
  }

  Suite suite_;
};

template <typename Item>
void keep_named_items(std::vector<Item>& items, const std::vector<std::string>& names, const char* flag) {
  const std::vector<std::string> known = suite_names(items);
  for (const std::string& name : names) {
    if (std::ranges::count(known, name) == 0)
      throw InputError(flag, fmt::format("the suite has no '{}'", name), "The nearest is " + nearest_word(name, known));
  }
  std::erase_if(items, [&](const Item& item) { return !names.empty() && std::ranges::count(names, item.name) == 0; });
}

/// A file comes before a shipped suite of its name; a folder, which may well hold the data, does not.
Json suite_json(const std::filesystem::path& file) {
  const std::map<std::string, std::string_view> shipped{{"euroc", suite_euroc()},
                                                        {"kitti", suite_kitti()},
                                                        {"simulated", suite_simulated()},
                                                        {"tum-rgbd", suite_tum_rgbd()},
                                                        {"tum-vi", suite_tum_vi()}};
  std::error_code error;
  if (std::filesystem::is_regular_file(file, error) || file.has_parent_path() || file.has_extension())
    return read_json(file);
  if (shipped.contains(file)) return Json::parse(shipped.at(file));
  std::string names;
  for (const auto& [name, text] : shipped) names += ", " + name;
  throw InputError(file, "is neither a file nor a shipped suite", "Give a suite file or one of" + names.substr(1));
}

}  // namespace

bool SuiteEntry::applies_to(const SuiteInput& input) const {
  return inputs.empty() || std::ranges::count(inputs, input.name) > 0;
}

Suite read_suite(const std::filesystem::path& file) {
  const Json json = suite_json(file);
  Suite suite = SuiteReader().read({json, file});
  if (suite.name.empty()) suite.name = file.stem();
  suite.text = json_text(json);
  suite.folder = std::filesystem::weakly_canonical(std::filesystem::absolute(file).parent_path());
  return suite;
}

void narrow_suite(Suite& suite, const std::vector<std::string>& inputs, const std::vector<std::string>& entries) {
  keep_named_items(suite.inputs, inputs, "--input");
  keep_named_items(suite.entries, entries, "--entry");
}

}  // namespace cairn
