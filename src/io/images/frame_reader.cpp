#include "io/images/frame_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <numeric>
#include <set>

#include "base/parallel.h"
#include "image/mask.h"
#include "io/images/depth_registration.h"
#include "io/images/image_file.h"
#include "io/images/image_pack.h"
#include "io/video/video_file.h"
#include "scene/orientation.h"

namespace cairn {

int bits_used_by_camera(const Recording& recording, int camera) {
  std::vector<const ImageSource*> images;
  for (const FrameSource& frame : recording.frames) {
    for (const ImageSource& image : frame.images) {
      if (image.camera == camera) images.push_back(&image);
    }
  }
  int bits = 0;
  for (const std::size_t place : std::set<std::size_t>{0, images.size() / 2, images.size() - 1}) {
    try {
      const ImageSource& image = *images.at(place);
      bits = std::max(bits,
                      image.item == kNone ? read_used_bits(image.file) : used_bits(recording.pack->raster(image.item)));
    } catch (const InputError&) {
      continue;  // Reported when that frame is read.
    }
  }
  return bits;
}

GreyImage read_mask(const ImageSource& image, const Camera& camera) {
  constexpr double kMaxAspectError = 0.02;  // Sizes are rounded when a mask is made at a smaller scale.
  if (image.mask_file.empty()) return {};
  ImagePixels pixels = read_image(image.mask_file, {.alpha = true});
  // White may be 1, as for labels, and black need not be quite 0, as in a JPEG.
  const int white = std::ranges::max(pixels.grey.pixels);
  for (std::uint8_t& pixel : pixels.grey.pixels) pixel = 2 * pixel > white ? 255 : 0;
  GreyImage mask =
      as_displayed(std::move(pixels.alpha.empty() ? pixels.grey : pixels.alpha), image.applied_orientation);
  if (std::abs(1.0 * mask.width * camera.height / (1.0 * mask.height * camera.width) - 1) > kMaxAspectError) {
    throw InputError(image.mask_file,
                     fmt::format("is a mask of {} x {} pixels, for an image of {} x {}", mask.width, mask.height,
                                 camera.width, camera.height),
                     "Give it the image's shape, as that is stored");
  }
  return resized_mask(std::move(mask), camera.width, camera.height);
}

StoredDepth read_stored_depth(const Recording& recording, const FrameSource& frame) {
  if (frame.depth_item == kNone) return read_depth_file(frame.depth_file);
  try {
    return depth_in(recording.pack->raster(frame.depth_item));
  } catch (const CodecError& error) {
    throw InputError(frame.depth_file, std::string("has a message that ") + error.what(),
                     "Choose another topic with --topics");
  }
}

class FrameReader::Sources {
 public:
  explicit Sources(const Recording& recording) : recording_(recording) {}

  bool is_video(int frame) const { return recording_.frames.at(frame).images.front().video_frame >= 0; }

  FramePixels read(int frame, const PixelRequest& request) {
    const FrameSource& source = recording_.frames.at(frame);
    FramePixels pixels;
    try {
      for (std::size_t slot = request.first_image; slot < source.images.size(); ++slot) {
        const ImageSource& image = source.images[slot];
        const bool is_first = slot == request.first_image;
        const bool grey = request.grey && (is_first || request.other_cameras);
        const bool colour = request.colour && is_first;
        if (!grey && !colour) break;
        if (const KeptImage* kept = colour ? nullptr : kept_image(frame, slot)) {
          if (request.masks) pixels.masks.push_back(kept->mask);
          pixels.grey.push_back(kept->grey);
          continue;
        }
        const auto bits = [&] { return camera_bits(image.camera); };
        ImagePixels decoded =
            read_checked(image, {grey, colour, bits, request.masks && recording_.uses_alpha, request.colour_shrink});
        if (request.masks) pixels.masks.push_back(joined_masks(read_own_mask(image), decoded.alpha));
        if (grey) pixels.grey.push_back(std::move(decoded.grey));
        if (colour) pixels.colour = std::move(decoded.colour);
      }
      if (request.depth && recording_.has_depth() && !source.depth_file.empty()) pixels.depth_m = read_depth(source);
    } catch (const InputError& error) {
      pixels = {};
      pixels.error = error.what();
    }
    return pixels;
  }

  bool keep(int frame, std::size_t slot, GreyImage grey, GreyImage mask) {
    const std::scoped_lock lock(kept_mutex_);
    return kept_.try_emplace({frame, slot}, KeptImage{std::move(grey), std::move(mask)}).second;
  }

  void forget_kept() { kept_.clear(); }

 private:
  struct KeptImage {
    GreyImage grey;
    GreyImage mask;
  };

  const KeptImage* kept_image(int frame, std::size_t slot) {
    const std::scoped_lock lock(kept_mutex_);
    const auto found = kept_.find({frame, slot});
    return found == kept_.end() ? nullptr : &found->second;
  }

  /// Runs `read`, leaving the folders out of its errors.
  template <typename Read>
  static auto naming_only(const std::filesystem::path& file, const Read& read) {
    try {
      return read();
    } catch (const InputError& error) {
      throw InputError(file.filename().string() + ": " + message_without_path(error, file));
    }
  }

  template <typename Pixel>
  static void check_size(const Image<Pixel>& image, const Camera& expected, const std::filesystem::path& file) {
    if (image.empty() || (image.width == expected.width && image.height == expected.height)) return;
    throw InputError(file,
                     fmt::format("is {} x {} pixels, but its camera's images are {} x {}", image.width, image.height,
                                 expected.width, expected.height),
                     "Export all frames at one size");
  }

  ImagePixels read_checked(const ImageSource& image, const ImageRequest& request) {
    return naming_only(image.file, [&] {
      ImagePixels pixels = read_stored(image, request);
      pixels = {as_displayed(std::move(pixels.grey), image.applied_orientation),
                as_displayed(std::move(pixels.colour), image.applied_orientation),
                as_displayed(std::move(pixels.alpha), image.applied_orientation)};
      check_size(pixels.grey, recording_.cameras[image.camera].intrinsics, image.file);
      if (request.colour_shrink == 1)
        check_size(pixels.colour, recording_.cameras[image.camera].intrinsics, image.file);
      return pixels;
    });
  }

  GreyImage read_own_mask(const ImageSource& image) const {
    return naming_only(image.mask_file, [&] { return read_mask(image, recording_.cameras[image.camera].intrinsics); });
  }

  ImagePixels read_stored(const ImageSource& image, const ImageRequest& request) {
    if (image.item != kNone) return recording_.pack->pixels(image.item, request);
    if (image.video_frame < 0) return read_image(image.file, request);
    const std::scoped_lock lock(mutex_);
    VideoFile& video = videos_.try_emplace(image.file, image.file).first->second;
    return video.read(image.video_frame, request, {image.part, recording_.cameras[image.camera].intrinsics.width});
  }

  FloatImage read_depth(const FrameSource& source) {
    return naming_only(source.depth_file, [&] {
      FloatImage depth = read_stored_depth(recording_, source).units;
      const std::optional<RigCamera>& own = recording_.depth_camera;
      const Camera& first = recording_.cameras[source.images.front().camera].intrinsics;
      check_size(depth, own ? own->intrinsics : first, source.depth_file);
      const double m_per_unit = 1 / recording_.depth_units_per_m;
      for (float& units : depth.pixels) units = static_cast<float>(units * m_per_unit);
      if (!own) return depth;
      std::call_once(registration_made_, [&] { registration_.emplace(*own, first); });
      return registration_->registered(depth);
    });
  }

  int camera_bits(int camera) {
    const std::scoped_lock lock(mutex_);
    const auto [entry, is_new] = bits_of_camera_.try_emplace(camera, 0);
    if (is_new) entry->second = bits_used_by_camera(recording_, camera);
    return entry->second;
  }

  const Recording& recording_;
  std::mutex mutex_;
  std::map<std::filesystem::path, VideoFile> videos_;
  std::map<int, int> bits_of_camera_;
  std::mutex kept_mutex_;
  std::map<std::pair<int, std::size_t>, KeptImage> kept_;  ///< By frame and slot.
  std::once_flag registration_made_;
  std::optional<DepthRegistration> registration_;
};

FrameReader::FrameReader(const Recording& recording) : sources_(std::make_unique<Sources>(recording)) {}

FrameReader::~FrameReader() = default;

FramePixels FrameReader::read(int frame, const PixelRequest& request) { return sources_->read(frame, request); }

bool FrameReader::keep(int frame, std::size_t slot, GreyImage grey, GreyImage mask) {
  return sources_->keep(frame, slot, std::move(grey), std::move(mask));
}

void FrameReader::forget_kept() { sources_->forget_kept(); }

std::vector<FramePixels> FrameReader::read(std::span<const int> frames, const PixelRequest& request) {
  if (std::ranges::none_of(frames, [&](int frame) { return sources_->is_video(frame); })) {
    return parallel_map(frames.size(), [&](std::size_t i) { return read(frames[i], request); });
  }
  std::vector<std::size_t> order(frames.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) { return frames[i]; });
  std::vector<FramePixels> pixels(frames.size());
  for (const std::size_t i : order) pixels[i] = read(frames[i], request);
  return pixels;
}

}  // namespace cairn
