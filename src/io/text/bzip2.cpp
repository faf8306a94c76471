#include "io/text/bzip2.h"

#include <bzlib.h>

#include <algorithm>
#include <array>
#include <memory>

#include "base/error.h"
#include "base/files.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

constexpr std::string_view kBzip2Mark = "BZh";
constexpr std::size_t kBzip2ChunkBytes = 1 << 16;

/// Ends a stream that was started.
using Bzip2Ending = std::unique_ptr<bz_stream, int (*)(bz_stream*)>;

/// Lets `step` move some of the front of `input` to the end of `output`, and returns its status.
int pump_bzip2(bz_stream& stream, std::string_view& input, std::string& output, const auto& step) {
  std::array<char, kBzip2ChunkBytes> buffer;
  const std::size_t offered = std::min(input.size(), kBzip2ChunkBytes);
  stream.next_in = const_cast<char*>(input.data());
  stream.avail_in = offered;
  stream.next_out = buffer.data();
  stream.avail_out = buffer.size();
  const int status = step(&stream);
  input.remove_prefix(offered - stream.avail_in);
  output.append(buffer.data(), buffer.size() - stream.avail_out);
  return status;
}

void unpack_bzip2_stream(const std::filesystem::path& path, std::size_t max_bytes, std::string_view& packed,
                         std::string& bytes) {
  bz_stream stream{};
  if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK) throw std::bad_alloc();
  const Bzip2Ending ending(&stream, BZ2_bzDecompressEnd);
  for (int status = BZ_OK; status != BZ_STREAM_END;) {
    status = pump_bzip2(stream, packed, bytes, BZ2_bzDecompress);
    if (status < 0) throw InputError(path, "is a damaged bzip2 file", "Download or copy it again");
    if (bytes.size() > max_bytes) {
      throw InputError(path, "unpacks to more than the limit for a bzip2 file of its size", "Unpack it first");
    }
    if (status == BZ_OK && packed.empty() && stream.avail_out > 0) {
      throw InputError(path, "is a bzip2 file that was cut short", "Download or copy it again");
    }
  }
}

}  // namespace

bool is_bzip2_file(const std::filesystem::path& path) {
  return is_plain_file(path) && read_file_part(path, 0, kBzip2Mark.size()) == kBzip2Mark;
}

std::string read_bzip2(const std::filesystem::path& path) {
  check_file_size(path, kMaxFileBytes);
  const std::string file = read_file(path);
  const auto max_bytes = std::clamp<std::size_t>(kMaxBzip2Ratio * file.size(), kAlwaysUnpacked, kMaxFileBytes);
  std::string_view packed = file;
  std::string bytes;
  do {
    unpack_bzip2_stream(path, max_bytes, packed, bytes);
  } while (packed.starts_with(kBzip2Mark));  // Parallel compressors write several streams.
  return bytes;
}

void write_bzip2(const std::filesystem::path& path, std::string_view bytes) {
  constexpr int kLargestBlocks = 9;
  bz_stream stream{};
  if (BZ2_bzCompressInit(&stream, kLargestBlocks, 0, 0) != BZ_OK) throw std::bad_alloc();
  const Bzip2Ending ending(&stream, BZ2_bzCompressEnd);
  const auto compress = [&](bz_stream* open) { return BZ2_bzCompress(open, bytes.empty() ? BZ_FINISH : BZ_RUN); };
  std::string packed;
  for (int status = BZ_OK; status != BZ_STREAM_END;) {
    status = pump_bzip2(stream, bytes, packed, compress);
    if (status < 0) throw std::runtime_error("bzip2 could not compress " + path.string());
  }
  write_file(path, packed);
}

}  // namespace cairn
