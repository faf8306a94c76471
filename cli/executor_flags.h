#pragma once

#include "cli/command.h"
#include "pipelines/cluster/executor.h"

namespace cairn {

/// --executor, --jobs, --retries and the --slurm flags, for the commands that run jobs.
inline void declare_executor_flags(Flags& flags, ExecutorOptions& options) {
  constexpr int kLargestCount = 100'000;
  SlurmOptions& slurm = options.slurm;
  flags.add("--executor", options.executor, "Run jobs here, or as Slurm job arrays over a shared file system")
      .one_of({"local", "slurm"});
  flags.add("--jobs", options.jobs_at_once, "Jobs at once; 0 is one here, and as many as Slurm allows")
      .within(0, kLargestCount);
  flags.add("--retries", options.retries, "Further attempts at a job that was killed or whose node failed")
      .within(0, kLargestCount);
  flags.add("--slurm-partition", slurm.partition, "The partition to submit to").value_name("NAME");
  flags.add("--slurm-cpus", slurm.cpus_per_job, "Cores for each job; 0 is the cluster's default")
      .within(0, kLargestCount);
  flags.add("--slurm-arg", slurm.arguments, "One more argument for sbatch, as in --slurm-arg=--mem=8G")
      .value_name("ARGUMENT");
  flags.add("--slurm-file-delay", slurm.file_delay_s, "Seconds that a node's files may take to appear here")
      .within(0, kLargestCount);
}

}  // namespace cairn
