#include "pipelines/cluster/task_files.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "base/error.h"
#include "base/files.h"
#include "base/json.h"
#include "base/version.h"
#include "io/text/json_file.h"
#include "pipelines/cluster/job_result_json.h"
#include "pipelines/cluster/process.h"

namespace cairn {
namespace {

/// CBOR keeps file names that are not UTF-8, which JSON text cannot.
constexpr const char* kArrayJobsFile = "jobs.cbor";

std::filesystem::path task_result_file(const std::filesystem::path& folder, int task) {
  return folder / fmt::format("{}.result", task);
}

Job read_task_job(const std::filesystem::path& folder, int task) {
  const std::filesystem::path file = folder / kArrayJobsFile;
  const Json array = Json::from_cbor(read_file(file), true, false);
  if (!array.is_object() || array.value("program_version", "") != program_version())
    throw InputError(file, "was not written by this version of cairn", "Use the same program on all nodes");
  std::filesystem::current_path(array.at("working_folder").get<std::string>());
  const Json& job = array.at("jobs").at(task);
  return {job.at("arguments").get<std::vector<std::string>>(), job.at("log").get<std::string>(),
          job.at("timeout_s").get<double>(), job.at("own_folder").get<std::string>()};
}

}  // namespace

std::filesystem::path write_array_folder(const std::filesystem::path& folder, const std::vector<Job>& jobs) {
  Json array{{"program_version", program_version()}, {"working_folder", std::filesystem::current_path().string()}};
  for (const Job& job : jobs) {
    array["jobs"].push_back({{"arguments", job.arguments},
                             {"log", job.log.string()},
                             {"timeout_s", job.timeout_s},
                             {"own_folder", job.own_folder.string()}});
  }
  std::string bytes;
  Json::to_cbor(array, bytes);
  write_file(folder / kArrayJobsFile, bytes);
  write_file(folder / "task.sh", "#!/bin/sh\nexec \"$1\" worker \"$2\" \"$SLURM_ARRAY_TASK_ID\"\n");
  return folder / "task.sh";
}

void run_array_task(const std::filesystem::path& folder, int task) {
  constexpr std::chrono::milliseconds kSignalSpread{200};
  const Job job = read_task_job(folder, task);
  const DeferredInterrupts interrupts;
  JobResult result = run_process(job, [&] { return interrupts.signal_came(); });
  if (result.outcome != JobOutcome::kSucceeded) {
    // Slurm signals a cancelled task's processes one by one, and a job may answer with an error before our turn.
    std::this_thread::sleep_for(kSignalSpread);
    if (interrupts.signal_came()) result.outcome = JobOutcome::kLost;
  }
  write_json(task_result_file(folder, task), to_json(result));
}

std::vector<int> tasks_with_results(const std::filesystem::path& folder) {
  // Listing a folder makes a network file system look again, where asking for one name may be answered from its cache.
  std::vector<int> tasks;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".result") tasks.push_back(std::stoi(entry.path().stem()));
  }
  return tasks;
}

JobResult read_task_result(const std::filesystem::path& folder, int task) {
  return job_result_from_json(json_object_in(task_result_file(folder, task)));
}

}  // namespace cairn
