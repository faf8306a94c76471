#pragma once

#include <fmt/format.h>

#include <bit>
#include <cstring>
#include <span>
#include <utility>

#include "geometry/transform.h"
#include "io/text/table.h"

// COLMAP's text and binary files hold the same fields in the same order, so one description of a record serves both.
// A file whose name ends in .bin is binary.
namespace cairn {

static_assert(std::endian::native == std::endian::little);

/// COLMAP puts the first pixel's centre at 0.5.
constexpr double kColmapPixelShift = 0.5;
/// The point of a keypoint that has none; -1 in text.
constexpr std::int64_t kNoColmapPoint = -1;
/// A sensor's type, by its number in binary files.
constexpr std::array<std::string_view, 2> kColmapSensorTypes{"CAMERA", "IMU"};
constexpr int kColmapCameraSensor = 0;

/// Every method throws an InputError that names the file and the line or record.
class ColmapRecordReader {
 public:
  explicit ColmapRecordReader(const std::filesystem::path& file);

  /// Moves to the next record; false after the last.
  bool next();

  template <typename T>
  T integer() {
    if (!table_) return raw<T>();
    const std::int64_t value = row().integer(column_++);
    if (!std::in_range<T>(value)) fail(fmt::format("column {} is out of range", column_));
    return static_cast<T>(value);
  }
  /// Finite.
  double number();
  /// Whatever its value.
  void skip_number();
  Rigid3 pose();
  /// An index into `words`, which text spells out.
  int choice(std::span<const std::string_view> words, std::string_view what);
  /// In text, the rest of the line; a list that follows is on the next.
  std::string name();
  /// The length of a list that ends the record.
  std::size_t list_size(std::size_t fields_each, std::size_t bytes_each);

  [[noreturn]] void fail(std::string_view cause, std::string_view remedy = "Write the COLMAP model again") const;

 private:
  template <typename T>
  T raw() {
    require_bytes(1, sizeof(T));
    T value;
    std::memcpy(&value, bytes_.data() + std::exchange(at_, at_ + sizeof(T)), sizeof(T));
    return value;
  }
  void require_bytes(std::uint64_t count, std::size_t bytes_each) const;
  const TableRow& row() const { return (*table_)[record_ - 1]; }

  std::filesystem::path file_;
  std::size_t record_ = 0;        ///< Records or rows begun.
  std::unique_ptr<Table> table_;  ///< Null for a binary file.
  std::size_t column_ = 0;
  std::string bytes_;
  std::size_t at_ = 0;
  std::uint64_t binary_records_ = 0;
};

class ColmapRecordWriter {
 public:
  /// `layout` names the fields in a text file's comment.
  ColmapRecordWriter(std::filesystem::path file, std::size_t records, std::string_view layout);

  /// The type decides the width in a binary file. Text has the digits that read back exactly.
  template <typename T>
  void put(T value) {
    if (binary_) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof(T));
    } else {
      fmt::format_to(std::back_inserter(bytes_), "{}{}", bytes_.ends_with('\n') ? "" : " ", value);
    }
  }
  void pose(const Rigid3& pose);
  void choice(std::span<const std::string_view> words, int index);
  void name(const std::string& name);
  void list_size(std::size_t size);
  void end_record();
  void save() const;

 private:
  std::filesystem::path file_;
  bool binary_;
  std::string bytes_;
};

}  // namespace cairn
