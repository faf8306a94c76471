#include "inertial/gyro_check.h"

#include <fmt/ranges.h>

#include <Eigen/SVD>
#include <algorithm>
#include <optional>

#include "base/error.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr double kTurnNoiseRadPerS = 0.03;

/// The mean rate of turn between two frames, as the images show it: in rad/s, in the rig's axes.
struct SeenTurn {
  double from_s = 0;
  double to_s = 0;
  Vec3 rate = Vec3::Zero();
};

/// One way to read the record.
struct GyroReading {
  Mat3 correction = Mat3::Identity();
  std::optional<Mat3> rig_from_imu;  ///< Fitted if unset.
  int first_column = 0;
  std::string fault = {};  ///< What is wrong if this is the right way, and the remedy.
};

struct GyroFit {
  double misfit = std::numeric_limits<double>::infinity();  ///< rad/s
  double shift_s = 0;
  Mat3 rig_from_imu = Mat3::Identity();
  Vec3 bias = Vec3::Zero();
  double rotation_sigma_rad = 0;  ///< About the axis that the turns determine least.
  double seen_variance = 0;       ///< Of the rates about their mean.
  double measured_variance = 0;
};

std::vector<SeenTurn> seen_turns(const Map& map, std::span<const Chain> chains, const ImuSensor& sensor,
                                 double margin_s) {
  constexpr std::size_t kMaxTurns = 500;
  std::vector<SeenTurn> turns;
  for (const Chain& chain : chains) {
    for (int i = 0; i + 1 < count_of(chain); ++i) {
      const Frame& from = map.frames[chain[i]];
      const Frame& to = map.frames[chain[i + 1]];
      const Vec3 turn = so3_log(from.rig_from_world.rotation * to.rig_from_world.rotation.conjugate());
      const SeenTurn seen{sensor.time_s(from), sensor.time_s(to), turn / to_seconds(to.time_ns - from.time_ns)};
      if (sensor.signal.covers(seen.from_s - margin_s) && sensor.signal.covers(seen.to_s + margin_s))
        turns.push_back(seen);
    }
  }
  std::vector<SeenTurn> spread(std::min(turns.size(), kMaxTurns));
  for (std::size_t i = 0; i < spread.size(); ++i) spread[i] = turns[i * turns.size() / spread.size()];
  return spread;
}

/// Least squares for the bias and, unless it is given, the rotation. Each pair is a seen rate and a measured one.
GyroFit fit_rates(std::span<const std::pair<Vec3, Vec3>> rates, const std::optional<Mat3>& rig_from_imu) {
  constexpr double kMaxBias = 0.35;  // rad/s; a larger one would explain away wrong units.
  const double count = count_of(rates);
  Vec3 mean_seen = Vec3::Zero();
  Vec3 mean_measured = Vec3::Zero();
  Mat3 products = Mat3::Zero();
  for (const auto& [seen, measured] : rates) {
    mean_seen += seen / count;
    mean_measured += measured / count;
    products += seen * measured.transpose();
  }
  products -= count * mean_seen * mean_measured.transpose();
  GyroFit fit;
  fit.rig_from_imu = rig_from_imu ? *rig_from_imu : nearest_rotation(products);
  fit.bias = mean_measured - fit.rig_from_imu.transpose() * mean_seen;
  fit.bias *= kMaxBias / std::max(kMaxBias, fit.bias.norm());
  double squares = 0;
  for (const auto& [seen, measured] : rates) squares += (fit.rig_from_imu * (measured - fit.bias) - seen).squaredNorm();
  fit.misfit = std::sqrt(squares / count);
  for (const auto& [seen, measured] : rates) {
    fit.seen_variance += (seen - mean_seen).squaredNorm() / count;
    fit.measured_variance += (measured - mean_measured).squaredNorm() / count;
  }
  if (!rig_from_imu)
    fit.rotation_sigma_rad = fit.misfit / std::sqrt(products.jacobiSvd().singularValues().tail<2>().sum());
  return fit;
}

class GyroComparison {
 public:
  GyroComparison(std::vector<SeenTurn> turns, const ImuSignal& signal, double max_shift_s)
      : turns_(std::move(turns)), signal_(signal), max_shift_s_(max_shift_s) {}

  /// At the best shift of the clock. Motion that cannot tell keeps the stated one.
  GyroFit fit(const GyroReading& reading) const {
    constexpr double kShiftStepS = 0.005;
    constexpr double kClearGain = 0.7;
    const int steps = static_cast<int>(std::ceil(max_shift_s_ / kShiftStepS));
    const auto fit_step = [&](int i) { return fit_at(reading, (i - steps) * kShiftStepS); };
    const std::vector<GyroFit> fits = parallel_map(2 * steps + 1, fit_step, 16);
    const GyroFit& best = *std::ranges::min_element(fits, {}, &GyroFit::misfit);
    return best.misfit < kClearGain * fits[steps].misfit ? best : fits[steps];
  }

  /// Whether most of the seen motion is explained. A mean rate only approximates a large turn, so this is lenient.
  bool explains(const GyroFit& fit) const {
    constexpr double kMaxMisfitShare = 0.35;
    return fit.misfit < kMaxMisfitShare * without_gyro().misfit + kTurnNoiseRadPerS;
  }

  GyroFit without_gyro() const { return fit_at({Mat3::Zero(), Mat3::Identity()}, 0); }

 private:
  /// Leaves out the worst turns, which may be gaps in the record or wrong poses.
  GyroFit fit_at(const GyroReading& reading, double shift_s) const {
    constexpr double kKeptShare = 0.9;
    std::vector<std::pair<Vec3, Vec3>> rates;
    for (const SeenTurn& turn : turns_) {
      const Vec6 mean = signal_.mean(turn.from_s + shift_s, turn.to_s + shift_s);
      rates.emplace_back(turn.rate, reading.correction * mean.segment<3>(reading.first_column));
    }
    GyroFit fit = fit_rates(rates, reading.rig_from_imu);
    const auto error = [&](const std::pair<Vec3, Vec3>& pair) {
      return (fit.rig_from_imu * (pair.second - fit.bias) - pair.first).squaredNorm();
    };
    std::vector<double> errors(rates.size());
    std::ranges::transform(rates, errors.begin(), error);
    const double limit = quantile(std::move(errors), kKeptShare);
    std::erase_if(rates, [&](const auto& pair) { return error(pair) > limit; });
    fit = fit_rates(rates, reading.rig_from_imu);
    fit.shift_s = shift_s;
    return fit;
  }

  std::vector<SeenTurn> turns_;
  const ImuSignal& signal_;
  double max_shift_s_;
};

bool fits_clearly_better(const GyroFit& fit, const GyroFit& other, double gain) {
  constexpr double kInsignificantRadPerS = 0.003;
  return fit.misfit + kInsignificantRadPerS < gain * other.misfit;
}

/// The likelier faults come first.
std::vector<GyroReading> faulty_readings(const std::optional<Mat3>& rig_from_imu) {
  const Mat3 same = Mat3::Identity();
  const std::string swapped =
      "the IMU's columns are swapped: the accelerometer comes before the gyroscope. Put the gyroscope first, or name "
      "the columns in a header";
  std::vector<GyroReading> readings{
      {to_radians(1) * same, std::nullopt, 0,
       "the gyroscope is in degrees a second. Convert it to rad/s, or put deg/s in its columns' titles"},
      {same, std::nullopt, 3, swapped},
      {to_radians(1) * same, std::nullopt, 3, swapped + "; the gyroscope is also in degrees a second, not rad/s"}};
  if (!rig_from_imu) {
    readings.push_back({-same, std::nullopt, 0,
                        "the gyroscope's axes are left-handed: two of its columns are swapped, or one is negated. "
                        "Correct the IMU's record"});
    return readings;
  }
  readings.push_back({same, rig_from_imu->transpose(), 0,
                      "the camera-IMU extrinsics are inverted: their inverse fits the images. Invert them; Kalibr's "
                      "T_cam_imu takes points from the IMU to the camera, and T_BS and Tbc go the other way"});
  for (const Mat3& mix_up : axis_mix_ups()) {
    readings.push_back({mix_up, rig_from_imu, 0,
                        fmt::format("the gyroscope's columns are swapped or negated: it fits the images if read as {}. "
                                    "Correct the IMU's record, or the rotation of the extrinsics",
                                    describe_axes(mix_up))});
  }
  return readings;
}

/// Throws if a known fault explains the motion far better than the input as it is, and about as well as any rotation.
void name_gyro_fault(const GyroComparison& comparison, const std::optional<Mat3>& rig_from_imu, const GyroFit& as_given,
                     const GyroFit& any_rotation) {
  constexpr double kGainOverGiven = 0.5;
  constexpr double kGainOverLikelier = 0.8;
  GyroFit best;
  std::string fault;
  for (const GyroReading& reading : faulty_readings(rig_from_imu)) {
    const GyroFit fit = comparison.fit(reading);
    if (!fits_clearly_better(fit, best, kGainOverLikelier)) continue;
    best = fit;
    fault = reading.fault;
  }
  // Where the images hardly turn, any reading that shrinks the record fits, and proves nothing.
  if (comparison.explains(best) && best.misfit < kGainOverLikelier * comparison.without_gyro().misfit &&
      fits_clearly_better(best, as_given, kGainOverGiven) && !fits_clearly_better(any_rotation, best, kGainOverGiven)) {
    throw InputError(fault + ".");
  }
}

/// Stabilising takes the quick turns out of the images and keeps the slow ones. The gyroscope then has the images'
/// turns and more, where that of another recording has others.
bool looks_stabilised(const GyroFit& fit) {
  const double covariance = (fit.seen_variance + fit.measured_variance - fit.misfit * fit.misfit) / 2;
  const bool images_stand_still = fit.seen_variance < kTurnNoiseRadPerS * kTurnNoiseRadPerS;
  constexpr double kLeastKeptShare = 0.75;  // Of the images' turns, in the gyroscope's.
  return fit.measured_variance > fit.seen_variance &&
         (images_stand_still || covariance > kLeastKeptShare * fit.seen_variance);
}

void judge_stated_rotation(const Mat3& stated, const Mat3& fitted) {
  constexpr double kMaxErrorDeg = 5;
  const double error_deg = to_degrees(so3_log(Quat(stated.transpose() * fitted)).norm());
  const std::string text = fmt::format(
      "the rotation of the camera-IMU extrinsics is {:.1f} degrees from what the motion shows. Correct it, or use "
      "--set inertial.estimate_extrinsics=true.",
      error_deg);
  if (error_deg > kMaxErrorDeg) throw InputError(text);
  log_warning("{}", text);
}

}  // namespace

std::vector<Mat3> axis_mix_ups() {
  std::vector<Mat3> mix_ups;
  for (int negated = 0; negated < 8; ++negated) {
    std::array order{0, 1, 2};
    do {
      Mat3& mix_up = mix_ups.emplace_back(Mat3::Zero());
      for (int row = 0; row < 3; ++row) mix_up(row, order[row]) = (negated >> row & 1) != 0 ? -1 : 1;
    } while (std::ranges::next_permutation(order).found);
  }
  mix_ups.erase(mix_ups.begin());
  return mix_ups;
}

std::string describe_axes(const Mat3& mix_up) {
  std::vector<std::string> names;
  for (int row = 0; row < 3; ++row) {
    int column = 0;
    mix_up.row(row).cwiseAbs().maxCoeff(&column);
    names.push_back(fmt::format("{}{}", mix_up(row, column) < 0 ? "-" : "", "xyz"[column]));
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

std::string check_gyroscope(const Map& map, std::span<const Chain> chains, double max_time_offset_s,
                            ImuSensor& sensor) {
  constexpr int kAmpleTurns = 12;
  constexpr int kMinTurnsToSearch = 5;
  constexpr double kSuspiciousGain = 0.5;
  constexpr double kMaxRotationSigmaRad = to_radians(3);
  std::vector<SeenTurn> turns = seen_turns(map, chains, sensor, max_time_offset_s);
  if (count_of(turns) < kAmpleTurns) turns = seen_turns(map, chains, sensor, 0);
  if (turns.empty()) return "its record covers no two keyframes of one model";
  const bool can_search = count_of(turns) >= kMinTurnsToSearch;
  const GyroComparison comparison(std::move(turns), sensor.signal, can_search ? max_time_offset_s : 0);

  const GyroFit any_rotation = comparison.fit({});
  const bool rotation_shows = can_search && any_rotation.rotation_sigma_rad < kMaxRotationSigmaRad;
  std::optional<Mat3> stated;
  if (sensor.expected.has_extrinsics && !(sensor.estimates_extrinsics && rotation_shows)) {
    stated = Mat3(sensor.expected.rig_from_imu.rotation);
  }
  const GyroFit fit = stated ? comparison.fit({.rig_from_imu = stated}) : any_rotation;
  const bool rotation_is_off = can_search && fits_clearly_better(any_rotation, fit, kSuspiciousGain);
  if (rotation_is_off || !comparison.explains(fit)) name_gyro_fault(comparison, stated, fit, any_rotation);
  if (!comparison.explains(rotation_is_off ? any_rotation : fit)) {
    if (can_search && looks_stabilised(any_rotation)) {
      return "the images turn less than the gyroscope does, as they do if the video was stabilised. To use it, record "
             "without stabilisation";
    }
    throw InputError(fmt::format(
        "the gyroscope does not match the turns in the images, at any clock offset within {} s of the stated one. "
        "Check that both are of one recording, widen inertial.max_time_offset_s, or leave the IMU out with --sensors.",
        max_time_offset_s));
  }
  if (rotation_is_off) judge_stated_rotation(fit.rig_from_imu, any_rotation.rig_from_imu);
  if (!stated && !rotation_shows) {
    return "the calibration has no camera-IMU extrinsics, and finding them takes turns about two axes";
  }
  sensor.expected.time_offset_s += fit.shift_s;
  sensor.expected.rig_from_imu.rotation = Quat(fit.rig_from_imu).normalized();
  sensor.expected.has_extrinsics = true;
  sensor.calibration = sensor.expected;
  sensor.biases[0] << fit.bias, Vec3::Zero();
  log_detail("gyroscope: misfit {:.4f} rad/s at an offset of {:.3f} s", fit.misfit, sensor.expected.time_offset_s);
  return {};
}

}  // namespace cairn
