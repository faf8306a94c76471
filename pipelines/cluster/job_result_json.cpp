#include "pipelines/cluster/job_result_json.h"

#include <nlohmann/json.hpp>

namespace cairn {

// An unknown name is read as the first.
NLOHMANN_JSON_SERIALIZE_ENUM(JobOutcome, {{JobOutcome::kLost, "lost"},
                                          {JobOutcome::kSucceeded, "succeeded"},
                                          {JobOutcome::kFailed, "failed"},
                                          {JobOutcome::kCrashed, "crashed"},
                                          {JobOutcome::kTimedOut, "timed out"}})

Json to_json(const JobResult& result) {
  return {
      {"outcome", result.outcome},         {"exit_code", result.exit_code},           {"signal", result.signal},
      {"wall_time_s", result.wall_time_s}, {"peak_memory_mb", result.peak_memory_mb}, {"attempts", result.attempts}};
}

JobResult job_result_from_json(const Json& json) {
  try {
    return {json.at("outcome"),     json.at("exit_code"),      json.at("signal"),
            json.at("wall_time_s"), json.at("peak_memory_mb"), json.at("attempts")};
  } catch (const Json::exception&) {
    return {};
  }
}

}  // namespace cairn
