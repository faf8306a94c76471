#include "io/models/colmap/records.h"

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/text/text.h"

namespace cairn {

ColmapRecordReader::ColmapRecordReader(const std::filesystem::path& file) : file_(file) {
  if (file.extension() == ".bin") {
    bytes_ = read_file(file);
    binary_records_ = raw<std::uint64_t>();
  } else {
    table_ = std::make_unique<Table>(file, read_text(file),
                                     file.stem() == "images" ? Table::Syntax::kEndsInName : Table::Syntax::kAny);
  }
}

bool ColmapRecordReader::next() {
  if (table_ && record_ > 0 && column_ < row().size()) fail("the row has more columns than it should");
  if (record_ == (table_ ? table_->size() : binary_records_)) return false;
  ++record_;
  column_ = 0;
  return true;
}

double ColmapRecordReader::number() {
  const double value = table_ ? row().number(column_++) : raw<double>();
  if (!std::isfinite(value)) fail("a number is not finite");
  return value;
}

void ColmapRecordReader::skip_number() {
  if (table_) {
    row().text(column_++);
  } else {
    raw<double>();
  }
}

Rigid3 ColmapRecordReader::pose() {
  constexpr double kUnitTolerance = 1e-14;  // Within it, the stored digits are kept.
  Rigid3 pose;
  pose.rotation.w() = number();
  for (int i = 0; i < 3; ++i) pose.rotation.vec()[i] = number();
  for (double& value : pose.translation) value = number();
  if (!std::isnormal(pose.rotation.squaredNorm())) fail("the quaternion is zero", "Correct or remove the pose");
  if (std::abs(pose.rotation.squaredNorm() - 1) > kUnitTolerance) pose.rotation.normalize();
  return pose;
}

int ColmapRecordReader::choice(std::span<const std::string_view> words, std::string_view what) {
  const std::int64_t index =
      table_ ? std::ranges::find(words, row().text(column_++)) - words.begin() : raw<std::int32_t>();
  if (index < 0 || index >= count_of(words)) {
    fail(fmt::format("{} {} is unknown", what, table_ ? std::string(row().text(column_ - 1)) : std::to_string(index)));
  }
  return static_cast<int>(index);
}

std::string ColmapRecordReader::name() {
  std::string name;
  if (!table_) {
    while (const char letter = raw<char>()) name += letter;
    return name;
  }
  name = row().text(column_, row().size() - 1);
  column_ = row().size();
  // The table leaves out the blank line of an empty list, and a file written by hand may not have it.
  if (record_ < table_->size()) {
    const TableRow& following = (*table_)[record_];
    if (following.size() % 3 == 0 && following.is_number(following.size() - 1)) next();
  }
  return name;
}

std::size_t ColmapRecordReader::list_size(std::size_t fields_each, std::size_t bytes_each) {
  if (table_) return (row().size() - column_) / fields_each;
  const auto size = raw<std::uint64_t>();
  require_bytes(size, bytes_each);
  return size;
}

void ColmapRecordReader::fail(std::string_view cause, std::string_view remedy) const {
  if (table_) row().fail(cause, remedy);
  throw InputError(file_, fmt::format("record {}: {}", record_, cause), remedy);
}

void ColmapRecordReader::require_bytes(std::uint64_t count, std::size_t bytes_each) const {
  if (count <= (bytes_.size() - at_) / bytes_each) return;
  throw InputError(file_, "ends in the middle of a record", "Copy or write the COLMAP model again");
}

ColmapRecordWriter::ColmapRecordWriter(std::filesystem::path file, std::size_t records, std::string_view layout)
    : file_(std::move(file)), binary_(file_.extension() == ".bin") {
  if (!binary_) bytes_ = fmt::format("# {}\n", layout);
  list_size(records);
}

void ColmapRecordWriter::pose(const Rigid3& pose) {
  put(pose.rotation.w());
  for (int i = 0; i < 3; ++i) put(pose.rotation.vec()[i]);
  for (const double value : pose.translation) put(value);
}

void ColmapRecordWriter::choice(std::span<const std::string_view> words, int index) {
  if (binary_) return put<std::int32_t>(index);
  bytes_ += fmt::format(" {}", words[index]);
}

void ColmapRecordWriter::name(const std::string& name) { bytes_ += binary_ ? name + '\0' : ' ' + name + '\n'; }

void ColmapRecordWriter::list_size(std::size_t size) {
  if (binary_) put<std::uint64_t>(size);
}

void ColmapRecordWriter::end_record() {
  if (!binary_) bytes_ += '\n';
}

void ColmapRecordWriter::save() const { write_file(file_, bytes_); }

}  // namespace cairn
