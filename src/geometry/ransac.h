#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "base/random.h"

namespace cairn {

struct RansacOptions {
  double max_error = 1;  ///< In the units of the estimator's error.
  double confidence = 0.999;
  int min_iterations = 20;
  int max_iterations = 1000;
  double min_inlier_share = 0;  ///< Models with less are of no interest, which bounds the search.
  std::uint64_t seed = 0;
  /// If set, it is asked once a search drags on: for data, in rising order, that hold far more inliers than the rest.
  /// Samples then come from those. If they are too few for two samples, the search is given up.
  std::function<std::vector<int>()> likely = nullptr;
};

template <typename Model>
struct RansacResult {
  Model model;
  std::vector<int> inliers;
  double cost = std::numeric_limits<double>::infinity();  ///< Squared errors, each capped at max_error.
};

/// RANSAC with capped squared errors and local optimisation (Lebeda, Matas and Chum, 2012). An Estimator has
///   Model, kSampleSize, size(), squared_error(model, i),
///   solve(sample, models), which appends the models that fit a minimal sample, and
///   refit(model, inliers), which returns a model that fits them better.
/// It may have may_cost_less(model, cap, cost), a quick screen that spares most models the exact sum.
template <typename Estimator>
class Ransac {
 public:
  using Model = typename Estimator::Model;

  Ransac(const Estimator& estimator, const RansacOptions& options)
      : estimator_(estimator), options_(options), cap_(options.max_error * options.max_error) {}

  std::optional<RansacResult<Model>> run() {
    if (estimator_.size() < kSampleSize) return std::nullopt;
    Random random(options_.seed);
    std::vector<Model> models;
    double best_sample_cost = best_.cost;
    int needed = iterations_needed();
    for (int iteration = 0; iteration < needed; ++iteration) {
      if (iteration == kPatience && options_.likely && needed > 3 * kPatience) {
        likely_ = options_.likely();
        needed = iterations_needed();
      }
      models.clear();
      estimator_.solve(draw(random), models);
      for (const Model& model : models) {
        if constexpr (requires { estimator_.may_cost_less(model, cap_, cap_); }) {
          if (!estimator_.may_cost_less(model, cap_, best_sample_cost)) continue;
        }
        const double cost = cost_of(model, best_sample_cost);
        if (!(cost < best_sample_cost)) continue;
        best_sample_cost = cost;
        optimise_locally({model, inliers_of(model), cost}, kQuickRefitSize, kLocalRounds);
        needed = iterations_needed();
      }
    }
    if (best_.inliers.empty()) return std::nullopt;
    if (best_.inliers.size() > kQuickRefitSize) optimise_locally(best_, best_.inliers.size(), 1);
    return std::move(best_);
  }

 private:
  static constexpr int kSampleSize = Estimator::kSampleSize;
  static constexpr int kPatience = 30;
  static constexpr int kLocalRounds = 3;
  static constexpr std::size_t kQuickRefitSize = 100;

  bool draws_likely() const { return likely_ && likely_->size() >= 2 * kSampleSize; }

  std::array<int, kSampleSize> draw(Random& random) const {
    std::array<int, kSampleSize> sample;
    for (auto next = sample.begin(); next != sample.end();) {
      *next = draws_likely() ? (*likely_)[random.below(likely_->size())] : random.below(estimator_.size());
      if (std::find(sample.begin(), next, *next) == next) ++next;
    }
    return sample;
  }

  [[gnu::flatten]] double cost_of(const Model& model, double give_up_at) const {
    double cost = 0;
    for (int i = 0; i < estimator_.size() && cost < give_up_at; ++i) {
      const double error = estimator_.squared_error(model, i);
      cost += error < cap_ ? error : cap_;
    }
    return cost;
  }

  [[gnu::flatten]] std::vector<int> inliers_of(const Model& model) const {
    std::vector<int> inliers;
    for (int i = 0; i < estimator_.size(); ++i) {
      if (estimator_.squared_error(model, i) < cap_) inliers.push_back(i);
    }
    return inliers;
  }

  /// Each round refits to at most `refit_size` inliers, taken evenly.
  void optimise_locally(RansacResult<Model> result, std::size_t refit_size, int rounds) {
    for (int round = 0; round < rounds && result.inliers.size() > 2 * kSampleSize; ++round) {
      std::vector<int> chosen(std::min(refit_size, result.inliers.size()));
      for (std::size_t i = 0; i < chosen.size(); ++i)
        chosen[i] = result.inliers[i * result.inliers.size() / chosen.size()];
      const Model model = estimator_.refit(result.model, chosen);
      const double cost = cost_of(model, result.cost);
      if (!(cost < result.cost)) break;
      result = {model, inliers_of(model), cost};
    }
    if (result.cost < best_.cost) best_ = std::move(result);
  }

  int iterations_needed() const {
    if (likely_ && !draws_likely()) return std::min(options_.max_iterations, 4 * kPatience);
    double share = std::max(options_.min_inlier_share, 1.0 * best_.inliers.size() / estimator_.size());
    if (likely_) {
      const auto is_inlier = [&](int i) { return std::ranges::binary_search(best_.inliers, i); };
      share = std::max(share, 1.0 * std::ranges::count_if(*likely_, is_inlier) / likely_->size());
    }
    const double clean = std::clamp(std::pow(share, kSampleSize), 1e-9, 0.999);
    const double needed = (likely_ ? kPatience : 0) + std::log(1 - options_.confidence) / std::log(1 - clean);
    const int fewest = likely_ ? 2 * kPatience : options_.min_iterations;
    return static_cast<int>(std::min<double>(std::max<double>(needed, fewest), options_.max_iterations));
  }

  const Estimator& estimator_;
  RansacOptions options_;
  double cap_;
  RansacResult<Model> best_;
  std::optional<std::vector<int>> likely_;
};

}  // namespace cairn
