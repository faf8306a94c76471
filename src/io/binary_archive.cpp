#include "io/binary_archive.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/files.h"

namespace cairn {

BinaryWriter::BinaryWriter(const BinaryFormat& format) : bytes_(format.kind) { (*this)(format.version); }

void BinaryWriter::save(const std::filesystem::path& path) {
  bytes_ += hash_bytes(bytes_);
  write_file(path, bytes_);
}

BinaryReader::BinaryReader(const std::filesystem::path& path, const BinaryFormat& format)
    : path_(path), bytes_(read_file(path)), position_(format.kind.size()) {
  constexpr std::size_t kChecksumSize = 16;
  check(bytes_.starts_with(format.kind));
  std::uint32_t version = 0;
  (*this)(version);
  if (version > format.version) {
    throw InputError(path, fmt::format("has format version {}, and this cairn reads up to {}", version, format.version),
                     "Use a newer cairn");
  }
  check(bytes_.size() >= position_ + kChecksumSize);
  const std::string checksum = bytes_.substr(bytes_.size() - kChecksumSize);
  bytes_.resize(bytes_.size() - kChecksumSize);
  check(hash_bytes(bytes_) == checksum);
}

void BinaryReader::check(bool holds) const {
  if (!holds) throw InputError(path_, "is damaged, or was not written by cairn", "Run the reconstruction again");
}

}  // namespace cairn
