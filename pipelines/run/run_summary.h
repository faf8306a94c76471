#pragma once

#include "pipelines/run/run_state.h"

namespace cairn {

/// Reprojection errors and track lengths of a piece's inliers.
Json reprojection_json(const Map& map, int piece);

/// summary.json of a run that ended normally. `finished` is false if it stopped before the last stage.
Json summary_json(const RunState& state, bool finished, const std::vector<std::string>& warnings);

/// summary.json of a run that found no model.
Json failure_json(const RunState& state, const std::string& cause, const std::vector<std::string>& warnings);

/// The gist of summary.json and metrics.json, for people.
std::string describe_result(const Json& summary, const Json& metrics, const std::filesystem::path& folder);

}  // namespace cairn
