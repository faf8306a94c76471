#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/image.h"
#include "geometry/cameras/camera.h"
#include "geometry/transform.h"

namespace cairn {

/// Lays out fields as ROS 1 or CDR does.
class SampleMessage {
 public:
  explicit SampleMessage(bool is_cdr) : is_cdr_(is_cdr) {}

  template <typename Number>
  SampleMessage& put(Number value) {
    while (is_cdr_ && body_.size() % sizeof(Number) != 0) body_ += '\0';
    body_.append(reinterpret_cast<const char*>(&value), sizeof(value));
    return *this;
  }
  SampleMessage& numbers(const std::vector<double>& values) {
    for (const double value : values) put(value);
    return *this;
  }
  SampleMessage& blob(const std::string& bytes) {
    put<std::uint32_t>(bytes.size()).body_ += bytes;
    return *this;
  }
  SampleMessage& text(const std::string& letters) { return blob(is_cdr_ ? letters + '\0' : letters); }
  SampleMessage& header(std::int64_t time_ns, const std::string& frame) {
    if (!is_cdr_) put(7U);
    return put<std::uint32_t>(time_ns / 1'000'000'000).put<std::uint32_t>(time_ns % 1'000'000'000).text(frame);
  }
  SampleMessage& pose(const Rigid3& pose) {
    for (const double value : pose.translation) put(value);
    for (const double value : pose.rotation.coeffs()) put(value);
    return *this;
  }
  std::string bytes() const { return is_cdr_ ? std::string("\0\1\0\0", 4) + body_ : body_; }

 private:
  bool is_cdr_;
  std::string body_;
};

/// The bytes of the database that an SQL script makes.
std::string sqlite_file_of(const std::string& script);

/// Collects messages, and writes them as any kind of bag.
class SampleBag {
 public:
  enum class Storage : std::uint8_t { kRos1, kMcap, kSqlite };

  /// `compression` is that of chunks, or for SQLite of messages: "", "lz4", "zstd" or "bz2".
  explicit SampleBag(Storage storage, std::string compression = "")
      : storage_(storage), compression_(std::move(compression)) {}

  SampleMessage message() const { return SampleMessage(storage_ != Storage::kRos1); }
  /// `type` is written as in ROS 1.
  void add(const std::string& topic, const std::string& type, const SampleMessage& message);

  void add_image(const std::string& topic, std::int64_t time_ns, const std::string& frame, const std::string& encoding,
                 int width, int height, const std::string& data);
  void add_image(const std::string& topic, std::int64_t time_ns, const std::string& frame, const GreyImage& image);
  /// `baseline_m` is that of a rectified pair's right camera.
  void add_camera_info(const std::string& topic, const std::string& frame, const Camera& lens, double baseline_m = 0);
  void add_imu(const std::string& topic, std::int64_t time_ns, const Vec3& gyro, const Vec3& accel);
  /// Beams are 0.1 rad and 0.01 s apart, and reach from 0.05 to 30 m.
  void add_scan(const std::string& topic, std::int64_t time_ns, const std::string& frame,
                const std::vector<float>& ranges_m);
  void add_fix(const std::string& topic, std::int64_t time_ns, const Vec3& place, int status = 0);
  void add_transform(const std::string& topic, std::int64_t time_ns, const std::string& parent,
                     const std::string& child, const Rigid3& pose);

  /// Three messages to a chunk.
  std::string bytes() const;
  std::string extension() const;

  static std::string compressed(const std::string& method, const std::string& bytes);

 private:
  struct Entry {
    int topic;
    std::string bytes;
  };

  std::string ros1_chunk(std::span<const Entry> entries) const;
  std::string mcap_chunk(std::span<const Entry> entries) const;
  std::string database() const;

  Storage storage_;
  std::string compression_;
  std::vector<std::pair<std::string, std::string>> topics_;
  std::vector<Entry> entries_;
};

}  // namespace cairn
