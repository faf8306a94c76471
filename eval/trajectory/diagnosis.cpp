#include "eval/trajectory/diagnosis.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "base/lists.h"
#include "base/parallel.h"
#include "eval/trajectory/joint_fit.h"
#include "eval/trajectory/time_lag.h"
#include "eval/trajectory/timeline.h"

namespace cairn {
namespace {

/// The misfit is position error times rotation error. Each change must divide it by this much to be believed.
constexpr double kFarBetter = 3;
/// A body transform has six values to absorb drift with. Drift seldom passes for a wide turn, sometimes for a lever
/// that is long next to the path's spread, and often for a slight transform.
constexpr double kWideBodyTurnRad = to_radians(5);
constexpr double kLongLever = 0.1;
constexpr double kFarBetterForWideTurn = 2.5;
constexpr double kFarBetterForLongLever = 4;
constexpr double kFarBetterForSlightBody = 20;
/// Errors below these are not worth explaining. The first is a share of the path's spread.
constexpr double kNegligiblePosition = 1e-4;
constexpr double kNegligibleRotationRad = to_radians(0.01);
/// A wrong convention leaves at least one of these errors.
constexpr double kSuspectPosition = 0.02;
constexpr double kSuspectRotationRad = to_radians(0.5);
/// An explanation that leaves both these errors explains nothing.
constexpr double kHopelessPosition = 0.3;
constexpr double kHopelessRotationRad = to_radians(20);
constexpr std::size_t kFewestDiagnosedPairs = 8;
constexpr std::size_t kDiagnosedPairs = 200;
constexpr std::size_t kPairsForEstimates = 1000;
constexpr std::int64_t kOffsetPrecisionNs = 10'000;

struct Explanation {
  Corrections corrections;
  bool fits_body = false;  ///< The body transform is fitted, not given.
  std::size_t pairs = 0;
  double misfit = INFINITY;
  double spread = 0;  ///< Of the reference's path.
  double position_error = INFINITY;
  double rotation_error_rad = INFINITY;
};

double gain_needed_for_body(const Explanation& explanation, const Corrections& given) {
  if (!explanation.fits_body || explanation.pairs == 0) return 1;
  const Rigid3 body =
      given.body_from_cam.value_or(Rigid3{}).inverse() * explanation.corrections.body_from_cam.value_or(Rigid3{});
  const double gain = so3_log(body.rotation).norm() > kWideBodyTurnRad            ? kFarBetterForWideTurn
                      : body.translation.norm() > kLongLever * explanation.spread ? kFarBetterForLongLever
                                                                                  : kFarBetterForSlightBody;
  // The fewer the pairs, the more of their error any six values remove.
  return std::pow(gain, 1 + static_cast<double>(kFewestDiagnosedPairs) / static_cast<double>(explanation.pairs));
}

/// Tries corrections on a thinned copy of the two trajectories.
class ExplanationSearch {
 public:
  ExplanationSearch(const Trajectory& reference, const Trajectory& estimate, PairedBy method,
                    const EvalOptions& options)
      : reference_(reference),
        estimate_(estimate),
        options_(options),
        by_time_(method == PairedBy::kTime),
        estimate_is_sparser_(usual_step_ns(estimate.poses) >= usual_step_ns(reference.poses)),
        max_gap_ns_(bridgeable_gap_ns((estimate_is_sparser_ ? reference : estimate).poses)),
        limit_(options.estimated.any() ? kPairsForEstimates : kDiagnosedPairs) {
    if (!by_time_) fixed_pairs_ = associate(reference, estimate, method, options.pairing, {}).pairs;
  }

  Corrections run() const {
    const std::int64_t given_ns = options_.corrections.time_offset_ns;
    Explanation best = explain_at(given_ns);
    if (by_time_) {
      const Explanation as_timed = best;
      const TimeLags lags = likely_time_lags(reference_, estimate_, given_ns);
      const auto shifted_from = [&](std::size_t i) {
        return with_best_offset(i == 0 ? as_timed : explain_at(lags.offsets_ns[i - 1]), lags.resolution_ns, as_timed);
      };
      for (const Explanation& shifted : parallel_map(lags.offsets_ns.size() + 1, shifted_from)) {
        if (cost(shifted, as_timed.pairs) < cost(best, as_timed.pairs)) best = shifted;
      }
    }
    return is_hopeless(best) ? options_.corrections : best.corrections;
  }

 private:
  bool has_rotations() const { return reference_.has_rotations && estimate_.has_rotations; }

  /// Orientations alone can speak for a correction, but not for an inversion, which moves the positions too.
  bool is_hopeless(const Explanation& explanation) const {
    const bool inverts = explanation.corrections.estimate.invert != options_.corrections.estimate.invert ||
                         explanation.corrections.reference.invert != options_.corrections.reference.invert;
    return explanation.position_error > kHopelessPosition * explanation.spread &&
           (explanation.rotation_error_rad > kHopelessRotationRad || inverts || !has_rotations());
  }

  /// The sparser trajectory's poses with the other's interpolated to them. Also counts the pairs before thinning.
  std::pair<PosePairs, std::size_t> sample_by_time(const Corrections& corrections) const {
    const std::span<const StampedPose> own = (estimate_is_sparser_ ? estimate_ : reference_).poses;
    const std::span<const StampedPose> other = (estimate_is_sparser_ ? reference_ : estimate_).poses;
    const std::int64_t shift_ns = estimate_is_sparser_ ? corrections.time_offset_ns : -corrections.time_offset_ns;
    const auto corrected = [&](const StampedPose& pose, bool is_estimate) {
      return is_estimate ? corrections.estimate.apply(pose.world_from_cam)
                         : corrections.reference_pose(pose.world_from_cam);
    };
    const auto first = std::ranges::lower_bound(own, other.front().time_ns - shift_ns, {}, &StampedPose::time_ns);
    const auto end = std::ranges::upper_bound(own, other.back().time_ns - shift_ns, {}, &StampedPose::time_ns);
    PosePairs pairs;
    for (const std::size_t i : spread_indices(end - first, limit_)) {
      const std::optional<TimeBracket> at = bracket_time(other, first[i].time_ns + shift_ns, max_gap_ns_);
      if (!at) continue;
      pairs.add(0,
                interpolate(corrected(other[at->before], !estimate_is_sparser_),
                            corrected(other[at->after], !estimate_is_sparser_), at->fraction),
                corrected(first[i], estimate_is_sparser_));
    }
    if (!estimate_is_sparser_) std::swap(pairs.reference, pairs.estimate);
    return {pairs, end - first};
  }

  std::pair<PosePairs, std::size_t> sample(const Corrections& corrections) const {
    if (by_time_) return sample_by_time(corrections);
    PosePairs pairs;
    for (const std::size_t i : spread_indices(fixed_pairs_.size(), limit_)) {
      pairs.add(0, corrections.reference_pose(fixed_pairs_.reference[i]),
                corrections.estimate.apply(fixed_pairs_.estimate[i]));
    }
    return {pairs, fixed_pairs_.size()};
  }

  Explanation test(Corrections corrections, bool fits_body) const {
    if (fits_body) corrections.body_from_cam.reset();
    auto [pairs, count] = sample(corrections);
    if (pairs.size() < kFewestDiagnosedPairs) return {corrections, fits_body};
    pairs.has_rotations = has_rotations();
    const JointFit fit = fit_jointly(pairs, fits_body);
    const double spread = std::max(path_spread(pairs.reference).rms, kNegligiblePosition);
    double position_error = std::hypot(fit.position_rms, kNegligiblePosition * spread);
    if (corrections.reference != options_.corrections.reference) {
      // Inverting the reference can shrink its path, and every error with it. That is no better fit.
      Corrections as_given = corrections;
      as_given.reference = options_.corrections.reference;
      position_error *= std::max(1.0, path_spread(sample(as_given).first.reference).rms / spread);
    }
    if (fits_body) corrections.body_from_cam = fit.body_from_cam;
    const double misfit = position_error * std::hypot(fit.rotation_rms_rad, kNegligibleRotationRad);
    return {corrections, fits_body, count, misfit, spread, fit.position_rms, fit.rotation_rms_rad};
  }

  /// Moving to another stretch of the reference altogether counts more: a long one may hold a look-alike.
  int changes_in_offset(std::int64_t offset_ns) const {
    constexpr int kChangesInAJump = 3;
    const std::int64_t shift_ns = std::abs(offset_ns - options_.corrections.time_offset_ns);
    if (shift_ns > std::min(duration_ns(reference_.poses), duration_ns(estimate_.poses))) return kChangesInAJump;
    return shift_ns == 0 || options_.estimated.time_offset ? 0 : 1;
  }

  /// The misfit, raised for each change that was not asked for, and for using fewer than `usual_pairs`: a shorter
  /// stretch has less drift, in position and in rotation.
  double cost(const Explanation& explanation, std::size_t usual_pairs = 0) const {
    const Corrections& given = options_.corrections;
    const Corrections& tried = explanation.corrections;
    const int changes =
        (tried.reference.invert != given.reference.invert) + (tried.estimate.invert != given.estimate.invert) +
        (tried.reference.swap_quaternion != given.reference.swap_quaternion) +
        (tried.estimate.swap_quaternion != given.estimate.swap_quaternion) + changes_in_offset(tried.time_offset_ns);
    const double body = options_.estimated.body_transform ? 1 : gain_needed_for_body(explanation, given);
    const double shortening = static_cast<double>(usual_pairs) / std::max(1.0, static_cast<double>(explanation.pairs));
    return explanation.misfit * std::pow(kFarBetter, changes) * body * std::pow(std::max(1.0, shortening), 3);
  }

  /// The given corrections with other conventions: one file's changed, or the same one in both. The estimate's first.
  std::vector<Corrections> other_conventions(const Corrections& given) const {
    constexpr int kInvert = 1;
    constexpr int kSwap = 2;
    const auto changed = [](PoseConvention convention, int change) {
      convention.invert ^= (change & kInvert) != 0;
      convention.swap_quaternion ^= (change & kSwap) != 0;
      return convention;
    };
    std::vector<Corrections> others;
    for (int in_reference = 0; in_reference <= (reference_.has_rotations ? kInvert | kSwap : 0); ++in_reference) {
      for (int in_estimate = 0; in_estimate <= (estimate_.has_rotations ? kInvert | kSwap : 0); ++in_estimate) {
        if (in_reference == 0 ? in_estimate == 0 : in_estimate != 0 && in_estimate != in_reference) continue;
        others.push_back(given);
        others.back().reference = changed(given.reference, in_reference);
        others.back().estimate = changed(given.estimate, in_estimate);
      }
    }
    return others;
  }

  Explanation with_best_body(const Corrections& corrections) const {
    if (options_.estimated.body_transform) return test(corrections, true);
    Explanation plain = test(corrections, false);
    if (!reference_.has_rotations) return plain;
    const Explanation moved = test(corrections, true);
    return cost(moved) < cost(plain) ? moved : plain;
  }

  /// The best conventions and body transform at one time offset.
  Explanation explain_at(std::int64_t offset_ns) const {
    // Changing the reference instead of the estimate can fit equally well; then the estimate is the likelier culprit.
    constexpr double kClearlyLower = 0.8;
    Corrections given = options_.corrections;
    given.time_offset_ns = offset_ns;
    Explanation best = with_best_body(given);
    if (best.position_error < kSuspectPosition * best.spread && best.rotation_error_rad < kSuspectRotationRad)
      return best;
    const std::vector<Corrections> others = other_conventions(given);
    for (const Explanation& tried :
         parallel_map(others.size(), [&](std::size_t i) { return with_best_body(others[i]); })) {
      if (cost(tried) < kClearlyLower * cost(best)) best = tried;
    }
    return best;
  }

  /// Golden-section search for the offset within `reach_ns` of that of `start`, under its other corrections.
  std::int64_t search_offset(const Explanation& start, std::int64_t reach_ns, bool fits_body) const {
    const auto misfit_at = [&](double shift_ns) {
      Corrections shifted = start.corrections;
      shifted.time_offset_ns += std::llround(shift_ns);
      return test(shifted, fits_body).misfit;
    };
    // `inner` is the best point so far, at the golden section between `near` and `far`.
    constexpr double kSection = 2 - std::numbers::phi;
    auto near = static_cast<double>(-reach_ns);
    auto far = static_cast<double>(reach_ns);
    double inner = near + kSection * (far - near);
    double least = misfit_at(inner);
    while (std::abs(far - near) > kOffsetPrecisionNs) {
      const double probe = inner + kSection * (far - inner);
      if (const double misfit = misfit_at(probe); misfit < least) {
        near = std::exchange(inner, probe);
        least = misfit;
      } else {
        far = std::exchange(near, probe);
      }
    }
    const std::int64_t offset_ns = start.corrections.time_offset_ns + std::llround(inner);
    return (offset_ns + (offset_ns < 0 ? -kOffsetPrecisionNs : kOffsetPrecisionNs) / 2) / kOffsetPrecisionNs *
           kOffsetPrecisionNs;
  }

  /// A wrong offset can hide a body transform, and the reverse, so the offset is sought with a free one first.
  Explanation with_best_offset(const Explanation& start, std::int64_t resolution_ns,
                               const Explanation& as_timed) const {
    const bool is_far = start.corrections.time_offset_ns != as_timed.corrections.time_offset_ns;
    if (start.pairs == 0 || (is_far && start.misfit > kFarBetter * as_timed.misfit)) return start;
    const Explanation rough = explain_at(search_offset(start, 2 * resolution_ns, reference_.has_rotations));
    Corrections exact = rough.corrections;
    exact.time_offset_ns = search_offset(rough, 2 * resolution_ns, rough.fits_body);
    const Explanation fine = test(exact, rough.fits_body);
    return fine.misfit < rough.misfit ? fine : rough;
  }

  const Trajectory& reference_;
  const Trajectory& estimate_;
  const EvalOptions& options_;
  bool by_time_;
  bool estimate_is_sparser_;
  std::int64_t max_gap_ns_;
  std::size_t limit_;
  PosePairs fixed_pairs_;  ///< Uncorrected, unless poses pair by time.
};

void explain_convention(std::string_view side, const PoseConvention& given, const PoseConvention& better,
                        std::vector<std::string>& causes) {
  if (given.swap_quaternion != better.swap_quaternion) {
    const bool w_first = (better.read_as == QuaternionOrder::kWxyz) != better.swap_quaternion;
    causes.push_back(fmt::format("the {}'s quaternions are in the order {}", side, w_first ? "w x y z" : "x y z w"));
  }
  if (given.invert != better.invert) {
    causes.push_back(fmt::format("the {}'s poses are {}", side,
                                 better.invert ? "inverted (world to camera)" : "not inverted (camera to world)"));
  }
}

}  // namespace

Corrections diagnose(const Trajectory& reference, const Trajectory& estimate, PairedBy method,
                     const EvalOptions& options) {
  return ExplanationSearch(reference, estimate, method, options).run();
}

std::string explain_corrections(const Corrections& given, const Corrections& better) {
  std::vector<std::string> causes;
  explain_convention("reference", given.reference, better.reference, causes);
  explain_convention("estimate", given.estimate, better.estimate, causes);
  if (spell_corrections(given).body_transform != spell_corrections(better).body_transform) {
    const Rigid3 body = better.body_from_cam.value_or(Rigid3{});
    causes.push_back(fmt::format("the estimate's sensor sits {:.3f} m and {:.1f} deg from the reference's body",
                                 body.translation.norm(), to_degrees(so3_log(body.rotation).norm())));
  }
  if (given.time_offset_ns != better.time_offset_ns) {
    causes.push_back(fmt::format("the estimate's clock is {:.4f} s {}", std::abs(to_seconds(better.time_offset_ns)),
                                 better.time_offset_ns > 0 ? "behind" : "ahead"));
  }
  return fmt::format("{}", fmt::join(causes, " and "));
}

}  // namespace cairn
