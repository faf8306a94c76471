#pragma once

#include "base/json.h"
#include "pipelines/cluster/executor.h"

namespace cairn {

Json to_json(const JobResult& result);

/// Anything but what to_json writes stands for a lost job.
JobResult job_result_from_json(const Json& json);

}  // namespace cairn
