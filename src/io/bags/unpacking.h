#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace cairn {

/// Unpacks a stream piece by piece. Throws CodecError.
class Unpacker {
 public:
  /// `method` is "zstd", "lz4" or "bz2".
  explicit Unpacker(std::string_view method);

  /// Hands what the next piece unpacks to, in parts, to `take`.
  void feed(std::string_view packed, const std::function<void(std::string_view)>& take);

  /// Moves bytes from the front of `packed` to `room`, and returns how many that got.
  using Step = std::function<std::size_t(std::string_view& packed, std::string& room)>;

 private:
  Step step_;
};

constexpr std::string_view kZstdMark = "\x28\xb5\x2f\xfd";

/// As much as there is of a block of a bag, which may be cut short. `method` may also be "none" or empty.
std::string unpack_block(std::string_view method, std::string_view packed, std::size_t stated_size = 0);

/// Throws CodecError beyond kMaxBagBlockBytes.
void check_block_size(std::uint64_t bytes);

}  // namespace cairn
