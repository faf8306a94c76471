#pragma once

#include <map>
#include <set>

#include "pipelines/cluster/process.h"

namespace cairn {

using SlurmTask = std::pair<long, int>;  ///< An array's job id, and an index in it.
/// The tasks that wait or run, each with Slurm's reason for waiting.
using SlurmQueue = std::map<SlurmTask, std::string>;

constexpr double kLongestSlurmOutageS = 600;

struct SlurmSubmission {
  enum class Outcome : std::uint8_t {
    kAccepted,
    kOverLimit,   ///< A limit on how many jobs a user may have submitted.
    kUnanswered,  ///< The controller may or may not have taken it.
  };
  Outcome outcome = Outcome::kAccepted;
  long id = 0;
  std::string reply;
};

/// Slurm's commands, confined to the jobs of one queue folder. Those carry a name made from its path, by which even a
/// later process finds them.
class SlurmClient {
 public:
  /// `sbatch_arguments` may name other clusters than the local one.
  SlurmClient(std::filesystem::path folder, const std::vector<std::string>& sbatch_arguments);

  std::string configuration() const;
  /// Throws InputError for any other refusal.
  SlurmSubmission submit(std::vector<std::string> flags, const std::vector<std::string>& script_and_arguments);
  /// Nothing while the controller does not answer.
  std::optional<SlurmQueue> queued();
  void cancel(long array) const;
  void cancel_all() const;

 private:
  struct Reply {
    bool succeeded = false;
    bool timed_out = false;
    std::string text;
  };

  void add_clusters(const std::string& names);
  std::vector<std::string> on_clusters(std::vector<std::string> command) const;
  Reply ask(const std::vector<std::string>& command) const;

  std::filesystem::path folder_;
  std::string name_;
  std::set<std::string> clusters_;  ///< None for the local one.
  Stopwatch since_answer_;
};

[[noreturn]] void refuse_slurm_reply(const std::string& command, const std::string& reply);

}  // namespace cairn
