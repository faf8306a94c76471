#pragma once

#include <filesystem>

#include "base/json.h"
#include "scene/trajectory.h"

namespace cairn {

bool is_relations_file(const std::filesystem::path& path);

/// Scores an estimate by rows of `t1 t2 x y z roll pitch yaw`, each the pose at t2 in the frame of that at t1
/// (Kuemmerle et al., 2009). Rows whose times have no pose within `max_time_diff_s` are counted. Throws InputError.
Json score_relations(const std::filesystem::path& relations, const Trajectory& estimate, double max_time_diff_s);

/// For a list of those, each with its "name". `format` is one of comparison_formats().
std::string format_relation_scores(const Json& scores, const std::string& format);

}  // namespace cairn
