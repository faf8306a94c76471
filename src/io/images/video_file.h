#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

#include "io/images/image_file.h"

namespace cairn {

/// The frames of a file's main video stream. Throws InputError. Not thread-safe.
class VideoFile {
 public:
  /// Reads through the file once, without decoding it.
  explicit VideoFile(const std::filesystem::path& path);
  ~VideoFile();

  /// The stored size, and as the orientation the turn that a player would apply.
  ImageHeader header() const;
  /// Each frame's time after the first one's. They rise strictly.
  const std::vector<std::int64_t>& times_ns() const;

  /// Decodes on from the last frame read, or from a key frame if that is nearer or `index` lies behind.
  ImagePixels read(int index, const ImageRequest& request);

 private:
  class Stream;
  std::filesystem::path path_;
  std::unique_ptr<Stream> stream_;
};

}  // namespace cairn
