#include "dense/depth_store.h"

#include "base/error.h"
#include "base/files.h"

namespace cairn {

DepthStore::DepthStore(std::span<const DenseView> plan, const std::filesystem::path& folder) : folder_(folder) {
  std::streamoff end = 0;
  for (const DenseView& view : plan) {
    const IdealCamera camera = view.depth_camera();
    slots_.push_back({camera.width, camera.height, end});
    if (view.has_depth()) end += (sizeof(float) + sizeof(Rgb)) * camera.width * camera.height;
  }
  const std::filesystem::path path = folder / "depth.tmp";
  write_file(path, "");
  file_.open(path, std::ios::in | std::ios::out | std::ios::binary);
  std::filesystem::remove(path);
  check();
}

void DepthStore::put(int place, const FloatImage& depth, const ColourImage& colour) {
  const std::scoped_lock lock(mutex_);
  file_.seekp(slots_[place].start);
  file_.write(reinterpret_cast<const char*>(depth.pixels.data()), std::span(depth.pixels).size_bytes());
  file_.write(reinterpret_cast<const char*>(colour.pixels.data()), std::span(colour.pixels).size_bytes());
  file_.flush();
  check();
  slots_[place].filled = true;
}

template <typename Pixel>
Image<Pixel> DepthStore::read(int place, std::size_t skipped_bytes_per_pixel) {
  const Slot& slot = slots_[place];
  Image<Pixel> image(slot.width, slot.height);
  const std::scoped_lock lock(mutex_);
  if (!slot.filled) return image;
  file_.seekg(slot.start + skipped_bytes_per_pixel * image.pixels.size());
  file_.read(reinterpret_cast<char*>(image.pixels.data()), std::span(image.pixels).size_bytes());
  check();
  return image;
}

FloatImage DepthStore::depth(int place) { return read<float>(place, 0); }
ColourImage DepthStore::colour(int place) { return read<Rgb>(place, sizeof(float)); }

void DepthStore::check() const {
  if (!file_)
    throw InputError(folder_, "cannot hold the depth maps", "Free some disk space, or choose another output folder");
}

}  // namespace cairn
