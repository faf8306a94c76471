#include "eval/trajectory/association.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/lists.h"
#include "base/statistics.h"
#include "eval/trajectory/image_names.h"
#include "eval/trajectory/timeline.h"

namespace cairn {
namespace {

/// A gap between paired poses counts as covered up to the first length. An estimate sparser than the reference, such
/// as keyframes, may also leave gaps of several usual ones, up to the second.
constexpr double kAlwaysCoveredGapS = 1;
constexpr double kLongestCoveredGapS = 5;
constexpr double kUsualGapFactor = 10;
/// A warning is due if more than this share of the poses that could have a partner has none.
constexpr double kUnpairedShareToWarn = 0.1;

/// A pose of the estimate and its place in the reference.
struct PoseLink {
  TimeBracket reference;
  std::size_t estimate = 0;
};

PoseLink link_poses(std::size_t reference, std::size_t estimate) { return {{reference, reference, 0}, estimate}; }

/// The index of the first, and how many there are.
std::pair<std::size_t, std::size_t> poses_at_time(std::span<const StampedPose> poses, std::int64_t time_ns) {
  const auto first = std::ranges::lower_bound(poses, time_ns, {}, &StampedPose::time_ns);
  return {first - poses.begin(), std::ranges::upper_bound(poses, time_ns, {}, &StampedPose::time_ns) - first};
}

/// The partner in `other` of `own[i]`, whose time there is `time_ns`. A time that both repeat equally often pairs in
/// order, so that a file matches itself.
std::size_t partner_in_time(std::span<const StampedPose> own, std::size_t i, std::span<const StampedPose> other,
                            std::int64_t time_ns) {
  const std::size_t nearest = nearest_in_time(other, time_ns);
  const bool repeated = nearest > 0 && other[nearest - 1].time_ns == time_ns;
  if (!repeated) return nearest;
  const auto [own_first, own_count] = poses_at_time(own, own[i].time_ns);
  const auto [other_first, other_count] = poses_at_time(other, time_ns);
  return own_count == other_count ? other_first + (i - own_first) : nearest;
}

std::vector<PoseLink> link_by_time(std::span<const StampedPose> reference, std::span<const StampedPose> estimate,
                                   const PairingOptions& options, std::int64_t offset_ns,
                                   std::vector<std::string>& warnings) {
  const bool estimate_leads = options.interpolate || estimate.size() <= reference.size();
  const std::span<const StampedPose> own = estimate_leads ? estimate : reference;
  const std::span<const StampedPose> other = estimate_leads ? reference : estimate;
  const std::int64_t max_diff_ns = to_nanoseconds(options.max_time_diff_s);
  const std::int64_t max_gap_ns = options.max_gap_s ? to_nanoseconds(*options.max_gap_s) : bridgeable_gap_ns(other);
  std::vector<PoseLink> links;
  std::size_t missed = 0;
  for (std::size_t i = 0; i < own.size(); ++i) {
    const std::int64_t time_ns = own[i].time_ns + (estimate_leads ? offset_ns : -offset_ns);
    const std::size_t partner = partner_in_time(own, i, other, time_ns);
    const std::int64_t diff_ns = std::abs(other[partner].time_ns - time_ns);
    const auto bracket = options.interpolate && diff_ns > 0 ? bracket_time(other, time_ns, max_gap_ns) : std::nullopt;
    if (bracket) {
      links.push_back({*bracket, i});
    } else if (diff_ns <= max_diff_ns) {
      links.push_back(estimate_leads ? link_poses(partner, i) : link_poses(i, partner));
    } else if (time_ns > other.front().time_ns && time_ns < other.back().time_ns) {
      ++missed;
    }
  }
  if (missed > kUnpairedShareToWarn * static_cast<double>(missed + links.size())) {
    warnings.push_back(fmt::format("{} poses of the {} have no partner within {} s and are not scored. See {}.", missed,
                                   estimate_leads ? "estimate" : "reference", options.max_time_diff_s,
                                   options.interpolate ? "--max-gap" : "--interpolate and --max-time-diff"));
  }
  return links;
}

/// Each pose's row in `listed`, a trajectory without times: its time if that is a whole number, as a photo's is, or
/// else the number in its name. Empty if some pose has none.
std::vector<std::size_t> rows_in(const Trajectory& listed, const Trajectory& partial) {
  const auto is_whole = [](const StampedPose& pose) { return pose.time_ns >= 0 && pose.time_ns % kNsPerSecond == 0; };
  const bool by_time = partial.has_times && std::ranges::all_of(partial.poses, is_whole);
  if (listed.has_times || (!by_time && partial.names.empty())) return {};
  std::vector<std::size_t> rows;
  for (std::size_t i = 0; i < partial.poses.size(); ++i) {
    const std::optional<std::size_t> row =
        by_time ? partial.poses[i].time_ns / kNsPerSecond : frame_number_in_name(partial.names[i]);
    if (!row || *row >= listed.poses.size()) return {};
    rows.push_back(*row);
  }
  return rows;
}

std::vector<PoseLink> link_by_row(const Trajectory& reference, const Trajectory& estimate) {
  if (!reference.names.empty() && !estimate.names.empty()) {
    throw InputError(
        fmt::format("no image name is common: the reference has \"{}\", the estimate \"{}\". Check that "
                    "both describe the same images.",
                    reference.names[0], estimate.names[0]));
  }
  std::vector<PoseLink> links;
  if (reference.poses.size() == estimate.poses.size()) {
    for (std::size_t i = 0; i < reference.poses.size(); ++i) links.push_back(link_poses(i, i));
  } else if (reference.poses.size() > estimate.poses.size()) {
    for (const std::size_t row : rows_in(reference, estimate)) links.push_back(link_poses(row, links.size()));
  } else {
    for (const std::size_t row : rows_in(estimate, reference)) links.push_back(link_poses(links.size(), row));
  }
  if (!links.empty()) return links;
  throw InputError(fmt::format(
      "the {} has no times, so poses pair by row, but the reference has {} and the estimate {}. Give times with {}, or "
      "make the files equally long.",
      reference.has_times ? "estimate" : "reference", reference.poses.size(), estimate.poses.size(),
      reference.has_times  ? "--times"
      : estimate.has_times ? "--ref-times"
                           : "--ref-times and --times"));
}

void warn_of_repeated_times(std::string_view side, const Trajectory& trajectory, std::vector<std::string>& warnings) {
  std::size_t repeats = 0;
  for (std::size_t i = 1; i < trajectory.poses.size(); ++i) {
    repeats += trajectory.poses[i].time_ns == trajectory.poses[i - 1].time_ns ? 1 : 0;
  }
  if (repeats == 0) return;
  const auto first = std::ranges::adjacent_find(trajectory.poses, {}, &StampedPose::time_ns);
  warnings.push_back(fmt::format("the {} repeats a time stamp in {} of its poses, first at {:.6f} s. All are kept.",
                                 side, repeats, to_seconds(first->time_ns)));
}

double covered_share(std::span<const StampedPose> reference, const std::vector<PoseLink>& links, bool bridge_gaps) {
  std::vector<std::size_t> paired;
  paired.reserve(links.size());
  for (const PoseLink& link : links) {
    paired.push_back(link.reference.fraction < 0.5 ? link.reference.before : link.reference.after);
  }
  sort_unique(paired);
  std::vector<double> gaps_s;
  std::vector<std::size_t> skipped;
  for (std::size_t i = 1; bridge_gaps && i < paired.size(); ++i) {
    gaps_s.push_back(to_seconds(reference[paired[i]].time_ns - reference[paired[i - 1]].time_ns));
    skipped.push_back(paired[i] - paired[i - 1] - 1);
  }
  const double sparse_gap_s = median(skipped) > 0 ? kUsualGapFactor * median(gaps_s) : 0;
  const double longest_s = std::clamp(sparse_gap_s, kAlwaysCoveredGapS, kLongestCoveredGapS);
  std::size_t covered = paired.size();
  for (std::size_t i = 0; i < gaps_s.size(); ++i) covered += gaps_s[i] <= longest_s ? skipped[i] : 0;
  return static_cast<double>(covered) / static_cast<double>(reference.size());
}

}  // namespace

std::string_view name_of(PairedBy method) {
  return method == PairedBy::kName ? "name" : method == PairedBy::kTime ? "time" : "row";
}

PairedBy choose_pairing(const Trajectory& reference, const Trajectory& estimate, const EvalOptions& options) {
  const bool timed = reference.has_times && estimate.has_times;
  if (options.pairing.interpolate || options.corrections.time_offset_ns != 0 || options.estimated.time_offset) {
    if (timed) return PairedBy::kTime;
    throw InputError("--interpolate and --time-offset need times in both files. Give --ref-times or --times.");
  }
  if (!match_image_names(reference.names, estimate.names).empty()) return PairedBy::kName;
  return timed ? PairedBy::kTime : PairedBy::kRow;
}

Association associate(const Trajectory& reference, const Trajectory& estimate, PairedBy method,
                      const PairingOptions& options, const Corrections& corrections) {
  Association result;
  std::vector<PoseLink> links;
  if (method == PairedBy::kName) {
    for (const auto& [r, e] : match_image_names(reference.names, estimate.names)) links.push_back(link_poses(r, e));
  } else if (method == PairedBy::kRow) {
    links = link_by_row(reference, estimate);
  } else {
    warn_of_repeated_times("reference", reference, result.warnings);
    warn_of_repeated_times("estimate", estimate, result.warnings);
    links = link_by_time(reference.poses, estimate.poses, options, corrections.time_offset_ns, result.warnings);
  }
  result.coverage = covered_share(reference.poses, links, method == PairedBy::kTime);
  result.pairs.has_rotations = reference.has_rotations && estimate.has_rotations;
  const auto reference_at = [&](std::size_t i) {
    return corrections.reference_pose(reference.poses[i].world_from_cam);
  };
  const bool estimate_gives_times = method == PairedBy::kTime || (estimate.has_times && !reference.has_times);
  result.pairs.reserve(links.size());
  for (const auto& [place, e] : links) {
    const StampedPose& own = estimate.poses[e];
    result.estimate_stamps_ns.push_back(own.time_ns);
    const Rigid3 before = reference_at(place.before);
    result.pairs.add(
        estimate_gives_times ? own.time_ns + corrections.time_offset_ns : reference.poses[place.before].time_ns,
        place.fraction == 0 ? before : interpolate(before, reference_at(place.after), place.fraction),
        corrections.estimate.apply(own.world_from_cam));
  }
  if (!std::ranges::is_sorted(result.pairs.times_ns)) {
    // Names pair in the reference's order, which need not be that of the estimate's times.
    for (std::size_t i = 0; i < links.size(); ++i) {
      result.pairs.times_ns[i] = reference.poses[links[i].reference.before].time_ns;
    }
  }
  return result;
}

}  // namespace cairn
