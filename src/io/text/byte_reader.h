#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <stdexcept>
#include <string_view>

namespace cairn {

/// Why a codec gave up, in words that follow a file's name: "is cut short".
class CodecError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

constexpr const char* kCutShort = "is cut short";

/// Takes numbers and runs of bytes from the front of binary data. Throws CodecError at its end.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes, std::endian order = std::endian::little) : rest_(bytes), order_(order) {}

  std::string_view rest() const { return rest_; }
  bool empty() const { return rest_.empty(); }

  std::string_view take(std::uint64_t count) {
    if (count > rest_.size()) throw CodecError(kCutShort);
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  template <typename Number>
  Number number() {
    std::array<char, sizeof(Number)> bytes;
    std::memcpy(bytes.data(), take(bytes.size()).data(), bytes.size());
    if (order_ != std::endian::native) std::ranges::reverse(bytes);
    return std::bit_cast<Number>(bytes);
  }

  /// Bytes that follow their count.
  template <typename Count = std::uint32_t>
  std::string_view counted() {
    return take(number<Count>());
  }

 private:
  std::string_view rest_;
  std::endian order_;
};

}  // namespace cairn
