#include "tests/support/sample_bags.h"

#include <bzlib.h>
#include <fmt/format.h>
#include <libdeflate.h>
#include <lz4frame.h>
#include <sqlite3.h>
#include <zstd.h>

#include "base/files.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

constexpr std::uint64_t kSampleArrivalNs = 5'000'000'000;

template <typename Number>
std::string low_bytes_first(Number value) {
  return {reinterpret_cast<const char*>(&value), sizeof(value)};
}

std::string counted(const std::string& bytes) { return low_bytes_first<std::uint32_t>(bytes.size()) + bytes; }

std::string ros1_record(char operation, const std::vector<std::string>& fields, const std::string& data) {
  std::string header = counted(std::string("op=") + operation);
  for (const std::string& field : fields) header += counted(field);
  return counted(header) + counted(data);
}

std::string mcap_record(char operation, const std::string& content) {
  return operation + low_bytes_first<std::uint64_t>(content.size()) + content;
}

std::string ros2_type(std::string type) { return type.insert(type.find('/'), "/msg"); }

}  // namespace

void SampleBag::add(const std::string& topic, const std::string& type, const SampleMessage& message) {
  const auto known = std::ranges::find(topics_, std::pair(topic, type));
  entries_.push_back({static_cast<int>(known - topics_.begin()), message.bytes()});
  if (known == topics_.end()) topics_.emplace_back(topic, type);
}

void SampleBag::add_image(const std::string& topic, std::int64_t time_ns, const std::string& frame,
                          const std::string& encoding, int width, int height, const std::string& data) {
  if (topic.find("/compressed") != std::string::npos)
    return add(topic, "sensor_msgs/CompressedImage", message().header(time_ns, frame).text(encoding).blob(data));
  add(topic, "sensor_msgs/Image",
      message()
          .header(time_ns, frame)
          .put(height)
          .put(width)
          .text(encoding)
          .put('\0')
          .put<std::uint32_t>(data.size() / height)
          .blob(data));
}

void SampleBag::add_image(const std::string& topic, std::int64_t time_ns, const std::string& frame,
                          const GreyImage& image) {
  add_image(topic, time_ns, frame, "mono8", image.width, image.height, {image.pixels.begin(), image.pixels.end()});
}

void SampleBag::add_camera_info(const std::string& topic, const std::string& frame, const Camera& lens,
                                double baseline_m) {
  SampleMessage info = message().header(1, frame).put(lens.height).put(lens.width).text("plumb_bob").put(5U);
  info.numbers({lens.distortion.begin(), lens.distortion.begin() + 5})
      .numbers({lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1});
  info.numbers({1, 0, 0, 0, 1, 0, 0, 0, 1})
      .numbers({lens.fx, 0, lens.cx, -lens.fx * baseline_m, 0, lens.fy, lens.cy, 0, 0, 0, 1, 0});
  add(topic, "sensor_msgs/CameraInfo", info.numbers({0, 0, 0}).put('\0'));  // No binning and no region.
}

void SampleBag::add_imu(const std::string& topic, std::int64_t time_ns, const Vec3& gyro, const Vec3& accel) {
  SampleMessage imu = message().header(time_ns, "imu").numbers(std::vector<double>(13));
  for (const Vec3& value : {gyro, accel}) imu.numbers({value.begin(), value.end()}).numbers(std::vector<double>(9));
  add(topic, "sensor_msgs/Imu", imu);
}

void SampleBag::add_fix(const std::string& topic, std::int64_t time_ns, const Vec3& place, int status) {
  SampleMessage fix = message().header(time_ns, "gps").put<std::int8_t>(status).put<std::uint16_t>(1);
  add(topic, "sensor_msgs/NavSatFix",
      fix.numbers({place.begin(), place.end()}).numbers({4, 0, 0, 0, 4, 0, 0, 0, 25}).put('\2'));
}

void SampleBag::add_transform(const std::string& topic, std::int64_t time_ns, const std::string& parent,
                              const std::string& child, const Rigid3& pose) {
  add(topic, "tf2_msgs/TFMessage", message().put(1U).header(time_ns, parent).text(child).pose(pose));
}

std::string SampleBag::compressed(const std::string& method, const std::string& bytes) {
  if (method.empty()) return bytes;
  std::string packed(2 * bytes.size() + 1000, '\0');
  auto size = static_cast<unsigned>(packed.size());
  if (method == "zstd") size = ZSTD_compress(packed.data(), packed.size(), bytes.data(), bytes.size(), 1);
  if (method == "lz4") size = LZ4F_compressFrame(packed.data(), packed.size(), bytes.data(), bytes.size(), nullptr);
  if (method == "bz2")
    BZ2_bzBuffToBuffCompress(packed.data(), &size, const_cast<char*>(bytes.data()), bytes.size(), 1, 0, 0);
  return packed.substr(0, size);
}

std::string SampleBag::ros1_chunk(std::span<const Entry> entries) const {
  std::string records;
  for (const auto& [topic, bytes] : entries) {
    const std::string connection = "conn=" + low_bytes_first(topic);
    records += ros1_record(7, {connection, "topic=" + topics_[topic].first}, counted("type=" + topics_[topic].second));
    records += ros1_record(2, {connection, "time=" + low_bytes_first(kSampleArrivalNs / 1'000'000'000)}, bytes);
  }
  return ros1_record(5,
                     {"compression=" + (compression_.empty() ? "none" : compression_),
                      "size=" + low_bytes_first<std::uint32_t>(records.size())},
                     compressed(compression_, records));
}

std::string SampleBag::mcap_chunk(std::span<const Entry> entries) const {
  const std::string times = low_bytes_first(kSampleArrivalNs) + low_bytes_first(kSampleArrivalNs);
  std::string records;
  for (const auto& [topic, bytes] : entries) {
    const std::string id = low_bytes_first<std::uint16_t>(topic + 1);
    records += mcap_record(
        3, fmt::format("{}{}{}{}", id, counted(ros2_type(topics_[topic].second)), counted("ros2msg"), counted("")));
    records +=
        mcap_record(4, fmt::format("{0}{0}{1}{2}{3}", id, counted(topics_[topic].first), counted("cdr"), counted("")));
    records += mcap_record(5, fmt::format("{}{}{}{}", id, low_bytes_first(0U), times, bytes));
  }
  const std::string packed = compressed(compression_, records);
  return mcap_record(6, times + low_bytes_first(records.size()) +
                            low_bytes_first(libdeflate_crc32(0, records.data(), records.size())) +
                            counted(compression_) + low_bytes_first(packed.size()) + packed);
}

std::string SampleBag::database() const {
  std::string script =
      "PRAGMA page_size = 512; BEGIN;"
      "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT);"
      "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);";
  for (std::size_t i = 0; i < topics_.size(); ++i)
    script += fmt::format("INSERT INTO topics VALUES({}, '{}', '{}', 'cdr');", i, topics_[i].first,
                          ros2_type(topics_[i].second));
  for (const auto& [topic, bytes] : entries_) {
    script += fmt::format("INSERT INTO messages VALUES(NULL, {}, {}, x'", topic, kSampleArrivalNs);
    for (const unsigned char byte : compressed(compression_, bytes)) script += fmt::format("{:02x}", byte);
    script += "');";
  }
  return sqlite_file_of(script + "COMMIT;");
}

std::string sqlite_file_of(const std::string& script) {
  const ScratchFolder folder;
  sqlite3* database = nullptr;
  sqlite3_open((folder / "bag").c_str(), &database);
  sqlite3_exec(database, ("PRAGMA page_size = 512;" + script).c_str(), nullptr, nullptr, nullptr);
  sqlite3_close(database);
  return read_file(folder / "bag");
}

std::string SampleBag::bytes() const {
  if (storage_ == Storage::kSqlite) return database();
  const bool is_ros1 = storage_ == Storage::kRos1;
  const std::string mcap_mark = "\x89MCAP0\r\n";
  std::string file = is_ros1 ? "#ROSBAG V2.0\n" + ros1_record(3, {}, "padding")
                             : mcap_mark + mcap_record(1, counted("ros2") + counted(""));
  for (std::size_t first = 0; first < entries_.size(); first += 3) {
    const auto entries = std::span(entries_).subspan(first, std::min<std::size_t>(3, entries_.size() - first));
    file += is_ros1 ? ros1_chunk(entries) : mcap_chunk(entries);
  }
  return is_ros1 ? file : file + mcap_record(2, std::string(20, '\0')) + mcap_mark;
}

std::string SampleBag::extension() const {
  return storage_ == Storage::kRos1 ? ".bag" : storage_ == Storage::kMcap ? ".mcap" : ".db3";
}

void SampleBag::add_scan(const std::string& topic, std::int64_t time_ns, const std::string& frame,
                         const std::vector<float>& ranges_m) {
  SampleMessage scan = message().header(time_ns, frame);
  for (const float field : {-1.0F, 1.0F, 0.1F, 0.01F, 0.1F, 0.05F, 30.0F}) scan.put(field);
  scan.put<std::uint32_t>(ranges_m.size());
  for (const float range_m : ranges_m) scan.put(range_m);
  add(topic, "sensor_msgs/LaserScan", scan.put(0U));
}

}  // namespace cairn
