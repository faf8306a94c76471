#include "io/images/tiff_tags.h"

#include <vector>

namespace cairn {
namespace {

constexpr int kTiffXmpTag = 700;
constexpr int kTiffExifTag = 0x8769;
constexpr int kTiffGpsTag = 0x8825;
constexpr int kTiffLongType = 4;
/// The bytes of a value, by the number of its type.
constexpr std::array<std::size_t, 19> kTiffTypeBytes = {0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8};

struct TiffEntry {
  std::uint16_t tag = 0;
  std::uint16_t type = 0;
  std::string_view value;
};

class TiffDirectories {
 public:
  explicit TiffDirectories(std::string_view bytes)
      : bytes_(bytes),
        order_(bytes[0] == 'I' ? std::endian::little : std::endian::big),
        is_big_(bytes[2] + bytes[3] == '+') {}

  std::vector<TiffEntry> first() const { return at(bytes_.substr(word_bytes(), word_bytes())); }

  /// The directory whose offset `pointer` holds, as far as it is whole.
  std::vector<TiffEntry> at(std::string_view pointer) const {
    constexpr std::uint64_t kMostEntries = 200;
    std::vector<TiffEntry> entries;
    try {
      ByteReader reader = from(unsigned_in(pointer));
      for (std::uint64_t left = std::min(kMostEntries, unsigned_in(reader.take(is_big_ ? 8 : 2))); left > 0; --left) {
        TiffEntry entry{reader.number<std::uint16_t>(), reader.number<std::uint16_t>(), {}};
        const std::uint64_t count = unsigned_in(reader.take(word_bytes()));
        const std::string_view word = reader.take(word_bytes());
        if (entry.type >= kTiffTypeBytes.size() || count > bytes_.size()) continue;
        const std::size_t size = count * kTiffTypeBytes[entry.type];
        entry.value = (size <= word.size() ? word : from(unsigned_in(word)).rest()).substr(0, size);
        if (size > 0 && entry.value.size() == size) entries.push_back(entry);
      }
    } catch (const CodecError&) {
      return entries;
    }
    return entries;
  }

  std::string bytes_of(std::size_t value, int size) const {
    std::string bytes;
    for (int i = 0; i < size; ++i)
      bytes += static_cast<char>(value >> 8 * (order_ == std::endian::little ? i : size - 1 - i));
    return bytes;
  }

 private:
  std::size_t word_bytes() const { return is_big_ ? 8 : 4; }
  ByteReader from(std::uint64_t offset) const {
    return ByteReader(bytes_.substr(std::min(offset, bytes_.size())), order_);
  }

  std::uint64_t unsigned_in(std::string_view bytes) const {
    ByteReader reader(bytes, order_);
    if (bytes.size() == 2) return reader.number<std::uint16_t>();
    return bytes.size() == 8 ? reader.number<std::uint64_t>() : reader.number<std::uint32_t>();
  }

  std::string_view bytes_;
  std::endian order_;
  bool is_big_;
};

/// Appends the short entries and then their directory, and returns its offset.
std::string append_tiff_directory(const TiffDirectories& file, const std::vector<TiffEntry>& entries,
                                  std::string& block) {
  constexpr std::size_t kLongestValueBytes = 128;
  std::string table;
  std::size_t count = 0;
  for (const auto& [tag, type, value] : entries) {
    if (value.size() > kLongestValueBytes) continue;
    ++count;
    table += file.bytes_of(tag, 2) + file.bytes_of(type, 2) + file.bytes_of(value.size() / kTiffTypeBytes[type], 4);
    table += value.size() <= 4 ? std::string(value).append(4 - value.size(), '\0') : file.bytes_of(block.size(), 4);
    if (value.size() > 4) block += value;
  }
  std::string offset = file.bytes_of(block.size(), 4);
  block += file.bytes_of(count, 2) + table + file.bytes_of(0, 4);
  return offset;
}

}  // namespace

bool starts_as_tiff(std::string_view bytes) {
  using namespace std::string_view_literals;
  constexpr std::array kMarks = {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv};
  return bytes.size() > 8 && std::ranges::count(kMarks, bytes.substr(0, 4)) > 0;
}

void gather_tiff_tags(std::string_view bytes, RasterHeader& header) {
  if (!starts_as_tiff(bytes)) return;
  const TiffDirectories file(bytes);
  // libexif reads no further than 64 kB, so the directories are copied into a small structure of their own.
  std::string block = std::string(bytes.substr(0, 2)) + file.bytes_of(42, 2) + file.bytes_of(0, 4);
  std::vector<TiffEntry> entries = file.first();
  std::array<std::string, 2> pointers;
  for (TiffEntry& entry : entries) {
    if (entry.tag == kTiffXmpTag) header.xmp = entry.value;
    if (entry.tag != kTiffExifTag && entry.tag != kTiffGpsTag) continue;
    std::string& pointer = pointers[entry.tag == kTiffGpsTag ? 1 : 0];
    if (pointer.empty()) pointer = append_tiff_directory(file, file.at(entry.value), block);
    entry = {entry.tag, kTiffLongType, pointer};
  }
  const std::string first = append_tiff_directory(file, entries, block);
  header.exif = block.replace(4, 4, first);
}

}  // namespace cairn
