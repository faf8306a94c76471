#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/image.h"
#include "scene/recording.h"

namespace cairn {

struct PixelRequest {
  bool grey = true;
  bool other_cameras = true;  ///< If not, `grey` holds the first image only.
  bool colour = false;
  bool depth = false;
  bool masks = false;
  std::size_t first_image = 0;  ///< The frame is read as if its images began there.
  bool keeps = false;           ///< With `masks`: see MapImages::keep.
  int colour_shrink = 1;        ///< 1, 2 or 4. Without `grey`, colour may come this many times smaller.
};

struct FramePixels {
  std::vector<GreyImage> grey;   ///< One for each of FrameSource::images.
  std::vector<GreyImage> masks;  ///< One for each image that was read. See image/mask.h.
  ColourImage colour;            ///< Of the first image.
  FloatImage depth_m;            ///< Zero where there is none; empty if the frame has no depth file.
  /// If a file is unreadable, cut short or of the wrong size: its name without folders, the cause and the remedy.
  /// There are then no pixels.
  std::string error;
};

/// The bits that a camera with images uses of 16, judged from its first, middle and last one. They set the brightness
/// of all its images of more than 8 bits.
int bits_used_by_camera(const Recording& recording, int camera);

/// An image's mask file at its camera's size; empty if it has none. Throws InputError.
GreyImage read_mask(const ImageSource& image, const Camera& camera);

struct StoredDepth;
/// A frame's depth in its own unit and size. Throws InputError.
StoredDepth read_stored_depth(const Recording& recording, const FrameSource& frame);

/// Decodes a recording's frames. The recording must outlive it.
class FrameReader {
 public:
  explicit FrameReader(const Recording& recording);
  ~FrameReader();

  /// Thread-safe. A video's frames are decoded one at a time, and fastest in rising order.
  FramePixels read(int frame, const PixelRequest& request);
  /// Image files are decoded in parallel, and a video's frames in rising order.
  std::vector<FramePixels> read(std::span<const int> frames, const PixelRequest& request);

  /// Later reads copy these instead of decoding that image. Thread-safe. False if it is kept already.
  bool keep(int frame, std::size_t slot, GreyImage grey, GreyImage mask);
  /// Not while frames are read.
  void forget_kept();

 private:
  class Sources;
  std::unique_ptr<Sources> sources_;
};

}  // namespace cairn
