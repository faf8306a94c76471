#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "eval/trajectory/evaluate.h"
#include "scene/map.h"

namespace cairn {

/// The main model's errors against the ground truth, stage by stage.
class RunScores {
 public:
  explicit RunScores(std::optional<Trajectory> truth) : truth_(std::move(truth)) {}

  std::string hash_of_truth() const;

  /// Adds the errors to a stage's JSON, and returns a few words on them. Does nothing without ground truth.
  std::string score(const std::string& stage, const Map& map, Json& figures,
                    std::span<const StampedCovariance> covariances);

  /// Adds `stages` and `final` to metrics.json, and warns if the last stage could not be scored.
  void conclude(Json& metrics) const;

  const std::optional<Evaluation>& latest() const { return latest_; }

 private:
  std::optional<Trajectory> truth_;
  std::optional<Evaluation> latest_;
  Json by_stage_ = Json::object();
  std::string failure_;
};

}  // namespace cairn
