#include "inertial/chains.h"

#include "base/statistics.h"

namespace cairn {
namespace {

bool images_show_rest(const Map& map, int from, int to) {
  constexpr double kMaxSpeedMps = 0.004;
  constexpr double kMaxTurnRadPerS = to_radians(0.2);
  const Rigid3 motion = map.frames[to].rig_from_world * map.frames[from].rig_from_world.inverse();
  const double duration_s = seconds_between(map, from, to);
  return motion.translation.norm() < kMaxSpeedMps * duration_s &&
         so3_log(motion.rotation).norm() < kMaxTurnRadPerS * duration_s;
}

/// Means over short windows ignore the vibration of motors.
bool readings_are_steady(const ImuSignal& signal, double from_s, double to_s) {
  constexpr double kWindowS = 0.2;
  constexpr double kMaxGyroChange = 0.01;   // rad/s
  constexpr double kMaxAccelChange = 0.08;  // m/s^2
  const Vec6 mean = signal.mean(from_s, to_s);
  const int windows = static_cast<int>(std::ceil(2 * (to_s - from_s) / kWindowS));
  for (int window = 0; window <= windows; ++window) {
    const double middle_s = from_s + (to_s - from_s) * window / windows;
    const Vec6 change = signal.mean(middle_s - kWindowS / 2, middle_s + kWindowS / 2) - mean;
    if (change.head<3>().norm() > kMaxGyroChange || change.tail<3>().norm() > kMaxAccelChange) return false;
  }
  return std::ranges::all_of(signal.steps(from_s, to_s),
                             [](const ImuStep& step) { return step.gap_variance.isZero(0); });
}

}  // namespace

double seconds_between(const Map& map, int from, int to) {
  return to_seconds(map.frames[to].time_ns - map.frames[from].time_ns);
}

std::vector<Chain> chains_of(const Map& map, const ImuSensors& sensors, std::span<const int> frames, double max_gap_s) {
  std::vector<Chain> chains;
  int last = kNone;
  for (const int index : frames) {
    const Frame& frame = map.frames[index];
    const auto sensor = sensors.find(frame.recording);
    if (sensor == sensors.end() || !sensor->second.signal.covers(sensor->second.time_s(frame))) continue;
    const bool same_recording = last != kNone && map.frames[last].recording == frame.recording;
    if (same_recording && frame.time_ns <= map.frames[last].time_ns) continue;
    if (!same_recording || seconds_between(map, last, index) > max_gap_s) chains.emplace_back();
    chains.back().push_back(last = index);
  }
  std::erase_if(chains, [](const Chain& chain) { return chain.size() < 2; });
  return chains;
}

Chain thinned(const Map& map, const Chain& chain) {
  constexpr double kMinSpacingS = 0.35;
  const auto piece = [&](int i) { return i >= 0 && i < count_of(chain) ? map.frames[chain[i]].piece : kNone; };
  Chain kept;
  for (int i = 0; i < count_of(chain); ++i) {
    const bool is_end = piece(i - 1) != piece(i) || piece(i + 1) != piece(i);
    if (is_end || seconds_between(map, kept.back(), chain[i]) >= kMinSpacingS) kept.push_back(chain[i]);
  }
  return kept;
}

std::vector<RestSpan> find_rest(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains) {
  constexpr double kMinRestS = 0.5;
  std::vector<RestSpan> spans;
  for (const Chain& chain : chains) {
    const ImuSensor& sensor = sensors.at(map.frames[chain[0]].recording);
    for (const int from : chain) {
      const auto to =
          std::ranges::partition_point(chain, [&](int i) { return seconds_between(map, from, i) < kMinRestS; });
      if (to == chain.end() || !images_show_rest(map, from, *to) ||
          !readings_are_steady(sensor.signal, sensor.time_s(map.frames[from]), sensor.time_s(map.frames[*to]))) {
        continue;
      }
      if (spans.empty() || spans.back().last < from) spans.push_back({from, *to});
      spans.back().last = *to;
    }
  }
  return spans;
}

}  // namespace cairn
