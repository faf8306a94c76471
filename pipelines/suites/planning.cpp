#include "pipelines/suites/planning.h"

#include <fmt/format.h>

#include <sstream>

#include "base/error.h"
#include "base/files.h"
#include "io/datasets/ground_truth.h"
#include "pipelines/cluster/process.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// The rest of the last line that starts with `start`.
std::string logged_after(const fs::path& log, std::string_view start) {
  std::istringstream lines(read_file(log));
  std::string rest;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(start)) rest = line.substr(start.size());
  }
  return rest;
}

/// Fills in what the suite left open, from the paths that `cairn simulate` printed.
void adopt_simulated_files(const KeptJob& job, InputFiles& files) {
  const auto printed = [&](std::string_view key) {
    const std::string path = logged_after(job.log(), key);
    return path.empty() ? fs::path() : job.output() / path;
  };
  files.path = printed("input: ");
  files.imu = printed("imu: ");
  if (files.ground_truth.empty()) files.ground_truth = printed("groundtruth: ");
  if (files.calibration.empty()) files.calibration = printed("calib: ");
  files.fingerprint = job.key;
}

std::string seed_folder_name(std::uint64_t seed) { return fmt::format("seed-{}", seed); }

PlaceholderValues suite_values(const SuiteInput& input, std::uint64_t seed, const fs::path& data,
                               const fs::path& suite) {
  PlaceholderValues values{{"data", data}, {"suite", suite}, {"name", input.name}, {"seed", std::to_string(seed)}};
  for (const auto& [name, text] : input.variables) values[name] = fill_placeholders(text, values);
  return values;
}

}  // namespace

std::string describe_absence(const std::string& pattern, const SuiteInput& input, std::uint64_t seed) {
  PlaceholderValues values = suite_values(input, seed, "{data}", "{suite}");
  values["input"] = "{input}";
  return fill_placeholders(pattern, values) + " is not there";
}

std::string describe_cairn_failure(const KeptJob& job, const JobResult& result) {
  constexpr int kBadUsageExitCode = 2;
  if (result.outcome != JobOutcome::kFailed) return describe(result);
  std::string words = logged_after(job.log(), "error: ");
  if (words.empty() && result.exit_code == kBadUsageExitCode) {
    const std::string log = read_file(job.log());
    words = log.substr(0, log.find('\n'));
  }
  return words.empty() ? describe(result) : words;
}

TrialPlanner::TrialPlanner(const Suite& suite, const fs::path& data, int threads)
    : suite_(suite), data_(data.empty() ? data : fs::weakly_canonical(fs::absolute(data))), threads_(threads) {}

PlaceholderValues TrialPlanner::values_of(const SuiteInput& input, std::uint64_t seed) const {
  return suite_values(input, seed, data_, suite_.folder);
}

InputFiles TrialPlanner::find_files(const SuiteInput& input) const {
  const PlaceholderValues values = values_of(input, 0);
  const auto place = [&](const std::string& pattern) { return suite_.folder / fill_placeholders(pattern, values); };
  InputFiles files;
  files.frames = input.frames;
  if (!input.calibration.empty()) {  // A file, or else a preset's name.
    const fs::path file = place(input.calibration);
    files.calibration = is_present(file) ? file.string() : fill_placeholders(input.calibration, values);
  }
  if (!input.paths.empty()) {
    const auto found = std::ranges::find_if(input.paths, is_present, place);
    if (found == input.paths.end()) {
      files.problem = describe_absence(input.paths[0], input, 0);
      return files;
    }
    files.path = place(*found);
  }
  if (!input.ground_truth.empty()) {
    files.ground_truth = place(input.ground_truth);
    if (!is_present(files.ground_truth)) files.problem = describe_absence(input.ground_truth, input, 0);
  } else if (!input.simulate) {
    try {
      files.ground_truth = ground_truth_file(files.path).value_or("");
      if (files.ground_truth.empty()) files.problem = "the input has no ground truth";
    } catch (const InputError& error) {
      files.problem = error.what();
    }
  }
  return files;
}

std::vector<Trial> TrialPlanner::list_trials() const {
  std::vector<Trial> trials;
  for (const SuiteInput& input : suite_.inputs) {
    Trial trial;
    trial.input = &input;
    trial.files = find_files(input);
    for (const SuiteEntry& entry : suite_.entries) {
      if (!entry.applies_to(input)) continue;
      trial.entry = &entry;
      for (const std::uint64_t seed : suite_.seeds) {
        trial.seed = seed;
        trials.push_back(trial);
        if (entry.kind == SuiteEntry::Kind::kFiles && !uses_placeholder({entry.trajectory}, "seed")) break;
      }
    }
  }
  return trials;
}

void TrialPlanner::simulate_inputs(std::vector<Trial>& trials, const BenchFolder& folder,
                                   const ExecutorOptions& executor, bool retry_failed) {
  std::vector<KeptJob> jobs;
  std::vector<std::pair<InputFiles*, std::size_t>> users;
  for (Trial& trial : trials) {
    const SuiteInput& input = *trial.input;
    if (!input.simulate || !trial.files.problem.empty()) continue;
    const fs::path place = folder.path() / "inputs" / input.name /
                           (uses_placeholder(*input.simulate, "seed") ? seed_folder_name(trial.seed) : "all-seeds");
    users.emplace_back(&trial.files, std::ranges::find(jobs, place, &KeptJob::folder) - jobs.begin());
    if (users.back().second < jobs.size()) continue;
    KeptJob job{place, fill_placeholders(*input.simulate, values_of(input, trial.seed)), "", 0};
    job.arguments.insert(job.arguments.begin(), {own_program(), "simulate", "-o", "recording"});
    seal(job, folder, "", true);
    jobs.push_back(job);
  }
  const std::vector<JobResult> results = folder.run(jobs, executor, retry_failed);
  for (const auto& [files, i] : users) {
    if (results[i].outcome == JobOutcome::kSucceeded) {
      adopt_simulated_files(jobs[i], *files);
    } else {
      files->problem = "it could not be simulated: " + describe_cairn_failure(jobs[i], results[i]);
    }
  }
}

std::vector<std::string> TrialPlanner::job_arguments(const Trial& trial, const PlaceholderValues& values) const {
  std::vector<std::string> given = fill_placeholders(trial.entry->arguments, values);
  if (trial.entry->kind == SuiteEntry::Kind::kCommand) {
    if (given[0].find('/') != std::string::npos) given[0] = suite_.folder / given[0];
    return given;
  }
  const InputFiles& files = trial.files;
  std::ranges::copy(fill_placeholders(trial.input->arguments, values), std::back_inserter(given));
  std::vector<std::string> words{own_program(),       "run",    files.path,       "-o",
                                 values.at("output"), "--seed", values.at("seed")};
  for (const auto& [flag, value] :
       {std::pair{"--calib", files.calibration}, {"--imu", files.imu}, {"--frames", files.frames}}) {
    if (!value.empty() && std::ranges::count(given, flag) == 0) words.insert(words.end(), {flag, value});
  }
  words.insert(words.end(), given.begin(), given.end());
  return words;
}

void TrialPlanner::seal(KeptJob& job, const BenchFolder& folder, const std::string& further, bool runs_cairn) {
  const std::optional<fs::path> program = find_program(job.arguments[0]);
  std::string basis = further + '\0' + (program ? fingerprints_.of(*program) : job.arguments[0]);
  for (std::size_t i = 1; i < job.arguments.size(); ++i) {
    const std::string& word = job.arguments[i];
    const std::string portable = folder.without_path(word);
    basis += '\0' + portable;
    const fs::path named = word.starts_with('/') ? word : word.substr(word.find('=') + 1);  // As in --config=FILE.
    if (portable == word && named.is_absolute() && is_plain_file(named)) basis += fingerprints_.of(named);
  }
  job.key = hash_bytes(basis);
  if (runs_cairn && threads_ > 0 && std::ranges::count(job.arguments, "--threads") == 0)
    job.arguments.insert(job.arguments.end(), {"--threads", std::to_string(threads_)});
}

void TrialPlanner::plan(Trial& trial, const BenchFolder& folder) {
  InputFiles& files = trial.files;
  if (!files.problem.empty()) return;
  const SuiteEntry& entry = *trial.entry;
  PlaceholderValues values = values_of(*trial.input, trial.seed);
  values["input"] = files.path;
  if (entry.kind == SuiteEntry::Kind::kFiles) {
    trial.trajectory = suite_.folder / fill_placeholders(entry.trajectory, values);
    return;
  }
  KeptJob& job = trial.job.emplace();
  job.folder = folder.path() / "runs" / trial.input->name / entry.name / seed_folder_name(trial.seed);
  job.timeout_s = suite_.timeout_s;
  values["output"] = job.output();
  job.arguments = job_arguments(trial, values);
  trial.trajectory = job.output() / fill_placeholders(entry.trajectory, values);
  std::string further = trial.input->simulate ? files.fingerprint : fingerprints_.of(files.path);
  for (const std::string& file : fill_placeholders(entry.depends_on, values)) {
    further += '\0' + fingerprints_.of(suite_.folder / file);
  }
  seal(job, folder, further, entry.kind == SuiteEntry::Kind::kCairn);
}

}  // namespace cairn
