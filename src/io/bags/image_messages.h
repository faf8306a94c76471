#pragma once

#include "io/bags/messages.h"
#include "io/images/raster.h"

namespace cairn {

/// A sensor_msgs/Image or CompressedImage, whose pixels stay in the message's bytes.
struct ImageMessage {
  std::string encoding;  ///< Such as "bgr8". For a compressed one, its format: "bgr8; jpeg compressed bgr8".
  bool is_compressed = false;
  std::uint32_t width = 0;  ///< These are zero for a compressed one.
  std::uint32_t height = 0;
  std::uint32_t row_bytes = 0;
  bool is_big_endian = false;
  std::string_view data;

  /// Whether it has one channel of 16 bits or of floats.
  bool may_be_depth() const;
  /// Throws CodecError.
  Raster decode(bool colour) const;
};

bool holds_images(const BagTopic& topic);

/// The rest of a message, after its header. Throws CodecError.
ImageMessage read_image_message(MessageReader& message, const BagTopic& topic);

}  // namespace cairn
