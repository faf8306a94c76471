#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

#include "io/images/image_file.h"
#include "io/video/gopro.h"

namespace cairn {

struct VideoFrame {
  std::int64_t time_ns = 0;  ///< After the first frame's.
  int packet = 0;            ///< The one that holds it.
};

struct VideoContents {
  ImageHeader header;              ///< The stored size, and as the orientation the turn that a player would apply.
  double pixel_aspect = 1;         ///< A pixel's width over its height.
  std::vector<VideoFrame> frames;  ///< Times rise strictly.
  std::vector<VideoFrame> frames_as_packets;  ///< See shown_frames.h.
  /// If it is tagged as side-by-side stereo: the half that the left eye has.
  FramePart left_eye = FramePart::kWhole;
  Telemetry telemetry;
};

/// What is wanted of each frame.
struct FrameCut {
  FramePart part = FramePart::kWhole;
  int width = 0;  ///< What the part is stretched to; zero to leave it.
};

/// The frames of a file's main video stream. Throws InputError. Not thread-safe.
class VideoFile {
 public:
  /// Reads through the file once, and fills `contents` if that is given.
  explicit VideoFile(const std::filesystem::path& path, VideoContents* contents = nullptr);
  ~VideoFile();

  /// Fastest in the order shown. An interlaced frame is made from its first field, and HLG and PQ become ordinary
  /// colours.
  ImagePixels read(int packet, const ImageRequest& request, const FrameCut& cut = {});

 private:
  struct Decoding;
  std::filesystem::path path_;
  std::unique_ptr<Decoding> decoding_;
};

}  // namespace cairn
