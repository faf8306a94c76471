#include "io/bags/unpacking.h"

#include <bzlib.h>
#include <fmt/format.h>
#include <lz4frame.h>
#include <zstd.h>

#include <memory>

#include "io/text/byte_reader.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

constexpr const char* kDoesNotUnpack = "is damaged: a compressed part does not unpack";

Unpacker::Step zstd_step() {
  const std::shared_ptr<ZSTD_DCtx> context(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  return [context](std::string_view& packed, std::string& room) {
    ZSTD_inBuffer in{packed.data(), packed.size(), 0};
    ZSTD_outBuffer out{room.data(), room.size(), 0};
    if (ZSTD_isError(ZSTD_decompressStream(context.get(), &out, &in)) != 0) throw CodecError(kDoesNotUnpack);
    packed.remove_prefix(in.pos);
    return out.pos;
  };
}

Unpacker::Step lz4_step() {
  LZ4F_dctx* made = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&made, LZ4F_VERSION)) != 0) throw std::bad_alloc();
  return [context = std::shared_ptr<LZ4F_dctx>(made, LZ4F_freeDecompressionContext)](std::string_view& packed,
                                                                                     std::string& room) {
    std::size_t taken = packed.size();
    std::size_t given = room.size();
    if (LZ4F_isError(LZ4F_decompress(context.get(), room.data(), &given, packed.data(), &taken, nullptr)) != 0)
      throw CodecError(kDoesNotUnpack);
    packed.remove_prefix(taken);
    return given;
  };
}

struct BagBzip2 : bz_stream {
  BagBzip2() : bz_stream() {
    if (BZ2_bzDecompressInit(this, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  ~BagBzip2() { BZ2_bzDecompressEnd(this); }
  BagBzip2(const BagBzip2&) = delete;
  BagBzip2& operator=(const BagBzip2&) = delete;

  bool has_ended = false;
};

Unpacker::Step bzip2_step() {
  return [stream = std::make_shared<BagBzip2>()](std::string_view& packed, std::string& room) -> std::size_t {
    if (stream->has_ended) return 0;
    stream->next_in = const_cast<char*>(packed.data());
    stream->avail_in = packed.size();
    stream->next_out = room.data();
    stream->avail_out = room.size();
    const int status = BZ2_bzDecompress(stream.get());
    if (status < 0) throw CodecError(kDoesNotUnpack);
    stream->has_ended = status == BZ_STREAM_END;
    packed.remove_prefix(packed.size() - stream->avail_in);
    return room.size() - stream->avail_out;
  };
}

}  // namespace

Unpacker::Unpacker(std::string_view method) {
  if (method != "zstd" && method != "lz4" && method != "bz2")
    throw CodecError(fmt::format("is compressed as \"{:.20}\", which cairn does not read", method));
  step_ = method == "zstd" ? zstd_step() : method == "lz4" ? lz4_step() : bzip2_step();
}

void Unpacker::feed(std::string_view packed, const std::function<void(std::string_view)>& take) {
  constexpr std::size_t kRoomBytes = 1 << 17;
  std::string room(kRoomBytes, '\0');
  for (bool has_moved = true; has_moved;) {
    const std::size_t offered = packed.size();
    const std::size_t given = step_(packed, room);
    take(std::string_view(room).substr(0, given));
    has_moved = given > 0 || packed.size() < offered;
  }
}

std::string unpack_block(std::string_view method, std::string_view packed, std::size_t stated_size) {
  if (method.empty() || method == "none") return std::string(packed);
  check_block_size(stated_size);
  std::string bytes;
  bytes.reserve(std::min<std::size_t>(stated_size, kAlwaysUnpacked));
  Unpacker(method).feed(packed, [&](std::string_view part) {
    check_block_size(bytes.size() + part.size());
    bytes += part;
  });
  return bytes;
}

void check_block_size(std::uint64_t bytes) {
  if (bytes > kMaxBagBlockBytes)
    throw CodecError(fmt::format("has a chunk or message above the limit of {} MB", kMaxBagBlockBytes / 1'000'000));
}

}  // namespace cairn
