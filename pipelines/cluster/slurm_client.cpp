#include "pipelines/cluster/slurm_client.h"

#include <fmt/ranges.h>
#include <unistd.h>

#include <sstream>

#include "base/error.h"
#include "base/files.h"
#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {
namespace {

constexpr double kSlurmCommandTimeoutS = 120;

std::string slurm_user_flag() { return fmt::format("--user={}", getuid()); }

/// As Slurm's slurm_errno.c and its reasons word them.
bool reply_has(const std::string& reply, std::initializer_list<const char*> phrases) {
  return std::ranges::any_of(phrases, [&](const char* phrase) { return reply.find(phrase) != std::string::npos; });
}

}  // namespace

SlurmClient::SlurmClient(std::filesystem::path folder, const std::vector<std::string>& sbatch_arguments)
    : folder_(std::move(folder)), name_("cairn-" + hash_bytes(folder_.string())) {
  for (std::size_t i = 0; i < sbatch_arguments.size(); ++i) {
    const std::string& word = sbatch_arguments[i];
    const std::string flag = word.starts_with("-M") ? "-M" : word.substr(0, word.find('='));
    if (flag != "-M" && flag != "--clusters" && flag != "--cluster") continue;
    const bool value_follows = word == flag && i + 1 < sbatch_arguments.size();
    add_clusters(value_follows ? sbatch_arguments[i + 1]
                               : word.substr(std::min(word.size(), flag.size() + (flag == "-M" ? 0 : 1))));
  }
  if (const char* names = std::getenv("SBATCH_CLUSTERS"); names != nullptr && clusters_.empty()) add_clusters(names);
}

void SlurmClient::add_clusters(const std::string& names) {
  std::istringstream list(names);
  for (std::string name; std::getline(list, name, ',');) {
    if (!trim(name).empty()) clusters_.emplace(trim(name));
  }
}

std::vector<std::string> SlurmClient::on_clusters(std::vector<std::string> command) const {
  if (clusters_.empty()) return command;
  command.insert(command.begin() + 1, clusters_.contains("all")
                                          ? "--clusters=all"
                                          : fmt::format("--clusters={}", fmt::join(clusters_, ",")));
  return command;
}

std::string SlurmClient::configuration() const {
  const std::vector<std::string> command{"scontrol", "show", "config"};
  const Reply reply =
      ask(clusters_.size() == 1 && !clusters_.contains("all") ? on_clusters(command) : command);  // It takes only one.
  if (!reply.succeeded) refuse_slurm_reply("scontrol", reply.text);
  return reply.text;
}

SlurmSubmission SlurmClient::submit(std::vector<std::string> flags,
                                    const std::vector<std::string>& script_and_arguments) {
  using Outcome = SlurmSubmission::Outcome;
  flags.insert(flags.begin(), "sbatch");
  flags.insert(flags.end(), {"--parsable", "--no-requeue", "--job-name=" + name_});
  flags.insert(flags.end(), script_and_arguments.begin(), script_and_arguments.end());
  const Reply reply = ask(flags);
  if (!reply.succeeded) {
    if (reply_has(reply.text, {"MaxSubmit", "GrpSubmit", "job submit limit"}))
      return {Outcome::kOverLimit, 0, reply.text};
    if (reply.timed_out ||
        reply_has(reply.text, {"Socket timed out", "Zero Bytes were transmitted", "Unable to contact slurm controller",
                               "Resource temporarily unavailable"}))
      return {Outcome::kUnanswered, 0, reply.text};
    refuse_slurm_reply("sbatch", reply.text);
  }
  std::istringstream lines(reply.text);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t end = line.find(';');  // A cluster's name may follow.
    const std::optional<long> id = parse_plain<long>(line.substr(0, end));
    if (id && end != std::string::npos) add_clusters(line.substr(end + 1));
    if (id) return {Outcome::kAccepted, *id, reply.text};
  }
  throw InputError("sbatch", fmt::format("gave no job id, but '{}'", reply.text), "Check --slurm-arg");
}

std::optional<SlurmQueue> SlurmClient::queued() {
  const Reply reply = ask(on_clusters(
      {"squeue", "--noheader", "--all", "--array", "--format=%F %K %r", slurm_user_flag(), "--name=" + name_}));
  if (!reply.succeeded) {
    if (since_answer_.seconds() < kLongestSlurmOutageS) return std::nullopt;
    throw std::runtime_error("Slurm has stopped answering: " + reply.text);
  }
  since_answer_ = {};
  SlurmQueue tasks;
  std::istringstream lines(reply.text);
  for (std::string line; std::getline(lines, line);) {
    std::istringstream words(line);
    SlurmTask task;
    if (words >> task.first >> task.second) std::getline(words >> std::ws, tasks[task]);
  }
  return tasks;
}

void SlurmClient::cancel(long array) const {
  ask(on_clusters({"scancel", slurm_user_flag(), "--name=" + name_, std::to_string(array)}));
}

void SlurmClient::cancel_all() const { ask(on_clusters({"scancel", slurm_user_flag(), "--name=" + name_})); }

SlurmClient::Reply SlurmClient::ask(const std::vector<std::string>& command) const {
  // A user's defaults for squeue and scancel would hide jobs from us.
  Job job{{"env"}, folder_ / "reply.txt", kSlurmCommandTimeoutS};
  for (char** variable = environ; *variable != nullptr; ++variable) {
    const std::string_view text = *variable;
    if (text.starts_with("SQUEUE_") || text.starts_with("SCANCEL_"))
      job.arguments.insert(job.arguments.end(), {"-u", std::string(text.substr(0, text.find('=')))});
  }
  job.arguments.insert(job.arguments.end(), command.begin(), command.end());
  const JobResult result = run_process(job);
  const bool succeeded = result.outcome == JobOutcome::kSucceeded;
  const std::string text(trim(read_file(job.log)));
  return {succeeded, result.outcome == JobOutcome::kTimedOut, succeeded || !text.empty() ? text : describe(result)};
}

void refuse_slurm_reply(const std::string& command, const std::string& reply) {
  throw InputError(command, "failed: " + reply, "Check that Slurm is up, and the --slurm options");
}

}  // namespace cairn
