#include "io/video/gopro.h"

#include <cctype>
#include <map>

#include "base/statistics.h"
#include "io/text/byte_reader.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

/// Samples, each of the same fields.
struct GpmfEntry {
  char type = 0;  ///< 0 for nested entries, and '?' for fields whose types the stream's TYPE lists.
  std::string_view data;
};

using GpmfEntries = std::multimap<std::string_view, GpmfEntry>;
using GpmfSample = std::vector<double>;

GpmfEntries gpmf_entries(std::string_view bytes) {
  constexpr std::size_t kHeadBytes = 8;
  GpmfEntries entries;
  for (ByteReader reader(bytes, std::endian::big); reader.rest().size() >= kHeadBytes;) {
    const std::string_view key = reader.take(4);
    const char type = reader.number<char>();
    const std::size_t size = reader.number<std::uint8_t>();
    const std::size_t count = reader.number<std::uint16_t>();
    entries.emplace(key, GpmfEntry{type, reader.take(size * count)});
    reader.take(std::min(reader.rest().size(), -(size * count) % 4));
  }
  return entries;
}

double gpmf_number(char type, ByteReader& reader) {
  switch (type) {
    case 'b':
      return reader.number<std::int8_t>();
    case 'B':
      return reader.number<std::uint8_t>();
    case 's':
      return reader.number<std::int16_t>();
    case 'S':
      return reader.number<std::uint16_t>();
    case 'l':
      return reader.number<std::int32_t>();
    case 'L':
      return reader.number<std::uint32_t>();
    case 'f':
      return reader.number<float>();
    case 'd':
      return reader.number<double>();
    default:
      throw CodecError("has an unknown type");
  }
}

/// One sensor's entries in one payload.
class GpmfStream {
 public:
  explicit GpmfStream(std::string_view bytes) : entries_(gpmf_entries(bytes)) {}

  std::string_view text(std::string_view key) const {
    const auto found = entries_.find(key);
    return found == entries_.end() ? "" : found->second.data.substr(0, found->second.data.find('\0'));
  }

  std::vector<double> numbers(std::string_view key) const {
    std::vector<double> values;
    for (auto [entry, end] = entries_.equal_range(key); entry != end; ++entry) {
      const std::string_view types =
          entry->second.type == '?' ? text("TYPE") : std::string_view(&entry->second.type, 1);
      for (ByteReader reader(entry->second.data, std::endian::big); !reader.empty() && !types.empty();)
        values.push_back(gpmf_number(types[values.size() % types.size()], reader));
    }
    return values;
  }

  double number_or(std::string_view key, double absent) const {
    const std::vector<double> values = numbers(key);
    return values.empty() ? absent : values[0];
  }

  /// Divided by the stream's scale, which has one value for all fields or one for each.
  std::vector<GpmfSample> samples(std::string_view key, std::size_t fields) const {
    const std::vector<double> values = numbers(key);
    if (values.empty()) return {};
    const std::vector<double> scale = numbers("SCAL");
    std::vector<GpmfSample> samples(values.size() / fields, GpmfSample(fields));
    for (std::size_t i = 0; i < samples.size() * fields; ++i) {
      const double value = values[i] / (scale.empty() ? 1 : scale[i % fields % scale.size()]);
      if (!(std::abs(value) < 1e9)) throw CodecError("has a wild value");
      samples[i / fields][i % fields] = value;
    }
    return samples;
  }

  /// ORIN names the axis of each field, in lower case if it is negated: "YxZ". Without it, they stay as stored.
  std::vector<Vec3> vectors(std::string_view key) const {
    const std::string_view axes = text("ORIN");
    const bool names_axes = axes.size() == 3 && axes.find_first_not_of("XYZxyz") == std::string_view::npos;
    std::vector<Vec3> vectors;
    for (const GpmfSample& sample : samples(key, 3)) {
      Vec3& vector = vectors.emplace_back(sample.data());
      for (int i = 0; names_axes && i < 3; ++i)
        vector[std::toupper(axes[i]) - 'X'] = axes[i] < 'x' ? sample[i] : -sample[i];
    }
    return vectors;
  }

  /// Nothing for a sample without a good fix. GPS9 has its own precision and kind of fix, and GPS5 the stream's.
  std::vector<std::optional<GpsFix>> fixes(std::string_view key) const {
    constexpr double kWorstDilution = 5;  // GoPro's own advice.
    const bool is_long = key == "GPS9";
    std::vector<std::optional<GpsFix>> fixes;
    for (const GpmfSample& sample : samples(key, is_long ? 9 : 5)) {
      const double dimensions = is_long ? sample[8] : number_or("GPSF", 3);
      const double dilution = is_long ? sample[7] : number_or("GPSP", 0) / 100;
      fixes.emplace_back();
      if (dimensions >= 2 && dilution < kWorstDilution && std::abs(sample[0]) <= 90 && std::abs(sample[1]) <= 180)
        fixes.back() = GpsFix{sample[0], sample[1], dimensions > 2 ? sample[2] : 0, dimensions > 2};
    }
    return fixes;
  }

 private:
  GpmfEntries entries_;
};

/// A sensor has a steady clock of its own, and its samples are dealt unevenly into the payloads. So their times lie on
/// a line, fitted to where each payload starts.
template <typename Value>
class SteadySamples {
 public:
  void add(const TelemetryPayload& payload, const std::vector<Value>& values) {
    if (values.empty()) return;
    if (runs_.empty() || payload.start_s > runs_.back().end_s + payload.duration_s / 2) runs_.emplace_back();
    Run& run = runs_.back();
    run.starts.emplace_back(run.values.size(), payload.start_s);
    run.values.insert(run.values.end(), values.begin(), values.end());
    run.end_s = payload.start_s + payload.duration_s;
  }

  /// Times rise strictly.
  std::vector<std::pair<std::int64_t, Value>> stamped() const {
    constexpr double kLongestVideoS = 1e7;
    std::vector<std::pair<std::int64_t, Value>> stamped;
    for (const Run& run : runs_) {
      const auto [first_s, step_s] = run.line();
      for (std::size_t i = 0; i < run.values.size(); ++i) {
        const double time_s = first_s + i * step_s;
        if (std::abs(time_s) < kLongestVideoS && (stamped.empty() || to_nanoseconds(time_s) > stamped.back().first))
          stamped.emplace_back(to_nanoseconds(time_s), run.values[i]);
      }
    }
    return stamped;
  }

 private:
  /// Payloads without a gap.
  struct Run {
    std::vector<Vec2> starts;  ///< The number of each payload's first sample, and its time.
    std::vector<Value> values;
    double end_s = 0;

    std::pair<double, double> line() const {
      if (starts.size() == 1) return {starts[0].y(), (end_s - starts[0].y()) / values.size()};
      Vec2 mean = Vec2::Zero();
      for (const Vec2& start : starts) mean += start / starts.size();
      Vec2 moments = Vec2::Zero();
      for (const Vec2& start : starts) moments += (start.x() - mean.x()) * (start - mean);
      const double step_s = moments.y() / moments.x();
      return {mean.y() - step_s * mean.x(), step_s};
    }
  };

  std::vector<Run> runs_;
};

std::vector<StampedVector> stamped_vectors(const SteadySamples<Vec3>& samples) {
  std::vector<StampedVector> vectors;
  for (const auto& [time_ns, value] : samples.stamped()) vectors.push_back({time_ns, value});
  return vectors;
}

/// Those of the first device that has any, which is the camera.
std::vector<GpmfStream> gpmf_streams(std::string_view payload) {
  std::vector<GpmfStream> streams;
  for (const auto& [key, device] : gpmf_entries(payload)) {
    if (key != "DEVC" || !streams.empty()) continue;
    for (const auto& [name, stream] : gpmf_entries(device.data)) {
      if (name == "STRM") streams.emplace_back(stream.data);
    }
  }
  return streams;
}

}  // namespace

Telemetry read_gopro_telemetry(std::span<const TelemetryPayload> payloads) {
  constexpr double kLeastSteadyingRad = to_radians(0.5);
  SteadySamples<Vec3> gyro;
  SteadySamples<Vec3> accel;
  std::map<std::string_view, SteadySamples<std::optional<GpsFix>>, std::greater<>> gps;
  std::vector<Vec3> image_turns;  // Half of each, from the quaternions w x y z of the image on the body.
  for (const TelemetryPayload& payload : payloads) {
    try {
      for (const GpmfStream& stream : gpmf_streams(payload.bytes)) {
        gyro.add(payload, stream.vectors("GYRO"));
        accel.add(payload, stream.vectors("ACCL"));
        for (const char* key : {"GPS9", "GPS5"}) gps[key].add(payload, stream.fixes(key));
        for (const GpmfSample& turn : stream.samples("IORI", 4)) image_turns.emplace_back(&turn[1]);
      }
    } catch (const CodecError&) {
      continue;
    }
  }
  Telemetry telemetry;
  telemetry.imu = joined_imu_samples(stamped_vectors(gyro), stamped_vectors(accel));
  for (const auto& [key, samples] : gps) {
    if (!telemetry.fixes.empty()) break;
    for (const auto& [time_ns, fix] : samples.stamped()) {
      if (fix) telemetry.fixes.push_back({time_ns, *fix});
    }
  }
  telemetry.is_stabilised = std::ranges::any_of(
      image_turns, [&](const Vec3& turn) { return 2 * (turn - image_turns[0]).norm() > kLeastSteadyingRad; });
  return telemetry;
}

}  // namespace cairn
