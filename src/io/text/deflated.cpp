#include "io/text/deflated.h"

#include <libdeflate.h>

#include <algorithm>
#include <memory>

#include "io/text/byte_reader.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

std::string inflated(decltype(libdeflate_deflate_decompress)& inflate, std::string_view packed, std::uint64_t size) {
  constexpr std::uint64_t kMostRatio = 1032;  // Deflate's own limit.
  constexpr const char* kDamaged = "is damaged: it does not decompress";
  if (size > kMostRatio * packed.size() || size > kMaxFileBytes) throw CodecError(kDamaged);
  const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!inflater) throw std::bad_alloc();
  std::string bytes(size, '\0');
  if (inflate(inflater.get(), packed.data(), packed.size(), bytes.data(), size, nullptr) != LIBDEFLATE_SUCCESS)
    throw CodecError(kDamaged);
  return bytes;
}

ByteReader zip_from(std::string_view bytes, std::size_t offset) {
  ByteReader reader(bytes);
  reader.take(offset);
  return reader;
}

}  // namespace

std::string gunzipped(std::string_view bytes) {
  const auto size = zip_from(bytes, bytes.size() - std::min<std::size_t>(4, bytes.size())).number<std::uint32_t>();
  return inflated(libdeflate_gzip_decompress, bytes, size);
}

// The offsets are those of PKWARE's APPNOTE, sections 4.3.7 to 4.3.16.
std::map<std::string, std::string> zip_members(std::string_view bytes, std::span<const std::string> names) {
  constexpr int kDeflated = 8;
  const std::size_t end = bytes.rfind("PK\5\6");
  if (end == std::string_view::npos) throw CodecError("is no ZIP archive, or is cut short");
  ByteReader list = zip_from(bytes, zip_from(bytes, end + 16).number<std::uint32_t>());
  std::map<std::string, std::string> members;
  while (list.rest().starts_with("PK\1\2")) {
    const std::string_view entry = list.take(46);
    const auto word = [&](std::size_t at) -> std::size_t { return zip_from(entry, at).number<std::uint16_t>(); };
    const auto size = [&](std::size_t at) -> std::size_t { return zip_from(entry, at).number<std::uint32_t>(); };
    const std::string name(list.take(word(28)));
    list.take(word(30) + word(32));
    if (std::ranges::count(names, name) == 0 || members.contains(name)) continue;
    if (word(10) != 0 && word(10) != kDeflated) throw CodecError("is packed by another method than deflate");
    ByteReader member = zip_from(bytes, size(42) + 26);
    const std::size_t name_bytes = member.number<std::uint16_t>();
    member.take(name_bytes + member.number<std::uint16_t>());
    const std::string_view packed = member.take(size(20));
    members[name] = word(10) == 0 ? std::string(packed) : inflated(libdeflate_deflate_decompress, packed, size(24));
    if (libdeflate_crc32(0, members[name].data(), members[name].size()) != size(16))
      throw CodecError("is damaged: a checksum is wrong");
  }
  return members;
}

}  // namespace cairn
