#include "eval/present/comparison.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/parallel.h"
#include "eval/trajectory/timeline.h"
#include "io/trajectories/covariance_file.h"

namespace cairn {
namespace {

/// A file's times in seconds.
struct TimeExtent {
  double from = 0;
  double to = 0;
  double step = 0;
};

TimeExtent time_extent_in(const TrajectoryFile& file, TimeUnit unit) {
  const std::vector<StampedPose>& poses = file.trajectory.poses;
  const double factor = seconds_per(unit) / seconds_per(file.time_unit.unit);
  return {factor * to_seconds(poses.front().time_ns), factor * to_seconds(poses.back().time_ns),
          factor * to_seconds(usual_step_ns(poses))};
}

/// Another unit for a file whose unit was guessed: one in which it spans the same times as `other`, at a more similar
/// rate. Only a coarser one, or only a finer one.
std::optional<TimeUnit> unit_that_overlaps(const TrajectoryFile& file, const TrajectoryFile& other, bool coarser) {
  constexpr double kSharedSpan = 0.1;
  if (!file.time_unit.is_guess || !other.trajectory.has_times) return std::nullopt;
  const TimeExtent theirs = time_extent_in(other, other.time_unit.unit);
  const TimeExtent guessed = time_extent_in(file, file.time_unit.unit);
  const auto overlaps = [&](const TimeExtent& own) {
    return std::min(own.to, theirs.to) - std::max(own.from, theirs.from) >
           kSharedSpan * (std::max(own.to, theirs.to) - std::min(own.from, theirs.from));
  };
  const auto rate_mismatch = [&](const TimeExtent& own) { return std::abs(std::log(own.step / theirs.step)); };
  if (overlaps(guessed)) return std::nullopt;
  for (const TimeUnit unit : kTimeUnits) {
    const TimeExtent tried = time_extent_in(file, unit);
    if ((unit > file.time_unit.unit) == coarser && overlaps(tried) && rate_mismatch(tried) < rate_mismatch(guessed)) {
      return unit;
    }
  }
  return std::nullopt;
}

struct LoadedTrajectory {
  TrajectorySource source;
  TrajectoryFile file;

  std::string name() const { return source.path.string(); }

  /// Reads the file again if `other` shows that its time unit was guessed wrongly, and says whether it did.
  bool settle_time_unit(const LoadedTrajectory& other, bool coarser) {
    const std::optional<TimeUnit> unit = unit_that_overlaps(file, other.file, coarser);
    if (!unit) return false;
    source.options.time_unit = unit;
    file = read_trajectory_file(source.path, source.options);
    return true;
  }

  QuaternionOrder quaternion_order() const {
    return file.format == "euroc" ? QuaternionOrder::kWxyz : QuaternionOrder::kXyzw;
  }

  /// Their times are in the trajectory's unit.
  std::vector<StampedCovariance> covariances() const {
    if (!source.covariances.empty()) return read_covariances(source.covariances, file.time_unit.unit);
    return covariances_in_folder(source.path);
  }

  void announce() const {
    const char* order = quaternion_order() == QuaternionOrder::kWxyz ? ", quaternions w x y z" : "";
    log_info("{}: {}{}", name(), describe(file), order);
    for (const std::string& warning : file.warnings) log_warning("{}", warning);
  }
};

Evaluation evaluate_loaded(const LoadedTrajectory& reference, const LoadedTrajectory& estimate, EvalOptions options) {
  options.corrections.reference.read_as = reference.quaternion_order();
  options.corrections.estimate.read_as = estimate.quaternion_order();
  const std::vector<StampedCovariance> covariances = estimate.covariances();
  try {
    return evaluate(reference.file.trajectory, estimate.file.trajectory, options, covariances);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{} against {}: {}", estimate.name(), reference.name(), error.what()));
  }
}

void log_findings(const NamedEvaluation& named, const EvalOptions& asked) {
  if (asked.estimated.any()) {
    const std::string flags = flags_between(asked.corrections, named.evaluation.options.corrections);
    log_info("{}: {}", named.name, flags.empty() ? "no correction was found" : "estimated and applied " + flags);
  }
  for (const std::string& warning : named.evaluation.warnings) log_warning("{}: {}", named.name, warning);
}

}  // namespace

Comparison compare_trajectory_files(const TrajectorySource& reference, const std::vector<TrajectorySource>& estimates,
                                    const EvalOptions& options) {
  std::vector<LoadedTrajectory> loaded = parallel_map(estimates.size() + 1, [&](std::size_t i) {
    const TrajectorySource& source = i == 0 ? reference : estimates[i - 1];
    return LoadedTrajectory{source, read_trajectory_file(source.path, source.options)};
  });
  LoadedTrajectory& truth = loaded[0];
  Comparison comparison{truth.name(), {}};
  for (LoadedTrajectory& estimate : std::span(loaded).subspan(1)) {
    if (truth.file.origin && estimate.file.format == "gps") {
      estimate.source.options.origin = truth.file.origin;
      estimate.file = read_trajectory_file(estimate.source.path, estimate.source.options);
    }
    const bool is_first = comparison.estimates.empty();
    // Sparse stamps in seconds pass for a finer unit more often than the reverse. All estimates see one reference.
    for (const bool coarser : {true, false}) {
      if (estimate.settle_time_unit(truth, coarser) || (is_first && truth.settle_time_unit(estimate, coarser))) break;
    }
    if (is_first) truth.announce();
    estimate.announce();
    comparison.estimates.push_back({estimate.name(), evaluate_loaded(truth, estimate, options)});
    log_findings(comparison.estimates.back(), options);
  }
  return comparison;
}

std::vector<TrajectorySource> trajectory_sources(const std::vector<std::filesystem::path>& paths,
                                                 const std::vector<std::filesystem::path>& times_files,
                                                 std::optional<TimeUnit> time_unit) {
  if (times_files.size() > 1 && times_files.size() != paths.size()) {
    throw InputError(fmt::format("--times is given {} times for {} estimates. Give it once, or once for each.",
                                 times_files.size(), paths.size()));
  }
  std::vector<TrajectorySource> sources;
  for (std::size_t i = 0; i < paths.size(); ++i) {
    sources.push_back({paths[i], {time_unit, times_files.empty() ? "" : times_files[i % times_files.size()]}});
  }
  return sources;
}

void attach_covariances(const std::vector<std::filesystem::path>& files, std::vector<TrajectorySource>& estimates) {
  if (!files.empty() && files.size() != estimates.size()) {
    throw InputError(fmt::format("--covariances is given {} times for {} estimates. Give it once for each.",
                                 files.size(), estimates.size()));
  }
  for (std::size_t i = 0; i < files.size(); ++i) estimates[i].covariances = files[i];
}

}  // namespace cairn
