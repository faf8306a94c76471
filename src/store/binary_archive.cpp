#include "store/binary_archive.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"

namespace cairn {
namespace {

constexpr std::size_t kBinaryChecksumSize = 16;

/// Zero unless the bytes start like a file of this kind.
std::uint32_t binary_version_of(std::string_view bytes, const BinaryFormat& format) {
  std::uint32_t version = 0;
  if (bytes.starts_with(format.kind) && bytes.size() >= format.kind.size() + sizeof(version))
    std::memcpy(&version, bytes.data() + format.kind.size(), sizeof(version));
  return version;
}

bool ends_in_its_checksum(std::string_view bytes) {
  return bytes.size() >= kBinaryChecksumSize &&
         bytes.ends_with(hash_bytes(bytes.substr(0, bytes.size() - kBinaryChecksumSize)));
}

}  // namespace

BinaryWriter::BinaryWriter(const BinaryFormat& format) {
  bytes(format.kind.data(), format.kind.size());
  (*this)(format.version);
}

void BinaryWriter::expect(std::size_t size) {
  buffer_.resize(std::max(buffer_.size(), size_ + size + kBinaryChecksumSize));
}

std::string BinaryWriter::hash() const { return hash_bytes(written()); }

void BinaryWriter::save(const std::filesystem::path& path) {
  bytes(hash().data(), kBinaryChecksumSize);
  write_file(path, written());
}

BinaryReader::BinaryReader(const std::filesystem::path& path, const BinaryFormat& format)
    : path_(path), position_(format.kind.size() + sizeof(format.version)) {
  version_ = binary_version_of(read_file_part(path, 0, position_), format);
  check(version_ > 0);
  refuse_newer_format(path, version_, format.version);
  bytes_ = read_file(path);
  check(bytes_.size() >= position_ + kBinaryChecksumSize && ends_in_its_checksum(bytes_));
  bytes_.resize(bytes_.size() - kBinaryChecksumSize);
}

BinaryReader::BinaryReader(const std::filesystem::path& path, std::size_t offset, std::size_t size)
    : path_(path), bytes_(read_file_part(path, offset, size)) {}

void BinaryReader::fail() const {
  throw InputError(path_, "is damaged, or was not written by cairn", "Run the reconstruction again");
}

void refuse_newer_binary(const std::filesystem::path& path, const BinaryFormat& format) {
  if (!is_plain_file(path)) return;
  const std::uint32_t version =
      binary_version_of(read_file_part(path, 0, format.kind.size() + sizeof(format.version)), format);
  if (version > format.version && ends_in_its_checksum(read_file(path)))
    refuse_newer_format(path, version, format.version);
}

}  // namespace cairn
