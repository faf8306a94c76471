#pragma once

#include "pipelines/cluster/job_ledger.h"
#include "pipelines/cluster/process.h"

namespace cairn {

/// Throws InputError unless Slurm's commands are on the PATH.
void require_slurm_commands();

/// The most tasks that an array may have, from the output of `scontrol show config`. Throws InputError if none.
int largest_slurm_array(const std::string& configuration);

/// Submits the ledger's jobs as arrays, and returns once all are finished. Needs no accounting database.
void run_jobs_on_slurm(JobLedger& ledger, const ExecutorOptions& options, const std::filesystem::path& queue_folder,
                       const DeferredInterrupts& interrupts);

}  // namespace cairn
