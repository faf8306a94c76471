#include "io/datasets/masks.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "io/datasets/file_search.h"
#include "io/images/frame_reader.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// Nerfstudio keeps smaller copies in masks_2, masks_4 and so on.
bool is_mask_folder_name(const fs::path& name) {
  std::string word = to_lower(name.string());
  word.erase(word.find_last_not_of("_0123456789") + 1);
  return word == "masks" || word == "mask";
}

fs::path mask_folder_in(const fs::path& folder) {
  const fs::path plural = sub_folder_named(folder, "masks");
  return plural.empty() ? sub_folder_named(folder, "mask") : plural;
}

fs::path own_mask_folder(const InputPlace& place) {
  if (!place.owns_folder) return {};
  fs::path found = mask_folder_in(place.folder);
  if (found.empty() && to_lower(place.folder.filename().string()) == "images" &&
      is_folder(place.folder / ".." / "masks"))
    found = place.folder.parent_path() / "masks";
  return found;
}

/// By the lower-case path from the folder, without the last extension.
using MaskFiles = std::map<std::string, fs::path>;

MaskFiles mask_files_in(const fs::path& folder) {
  MaskFiles files;
  for (const fs::path& file : find_images(folder))
    files.try_emplace(to_lower(fs::path(name_within(folder, file)).replace_extension().string()), file);
  return files;
}

/// COLMAP calls the mask of a.jpg a.jpg.png, Nerfstudio a.png, and Metashape a_mask.png. The masks may lack the
/// images' outer folders.
fs::path mask_file_for(const std::string& image_name, const MaskFiles& files) {
  for (std::string name = to_lower(image_name);; name.erase(0, name.find('/') + 1)) {
    const std::string stem = fs::path(name).replace_extension();
    for (const std::string& key : {name, stem, stem + "_mask", stem + ".mask"}) {
      if (const auto found = files.find(key); found != files.end()) return found->second;
    }
    if (name.find('/') == std::string::npos) return {};
  }
}

/// So that a mask which cannot serve is refused at once, instead of costing every frame.
void check_first_mask(const Recording& recording) {
  const auto has_mask = [](const FrameSource& frame) { return !frame.images[0].mask_file.empty(); };
  const auto first = std::ranges::find_if(recording.frames, has_mask);
  if (first == recording.frames.end()) return;
  const ImageSource& image = first->images[0];
  read_mask(image, recording.cameras[image.camera].intrinsics);
}

}  // namespace

bool lies_in_mask_folder(const fs::path& folder, const fs::path& file) {
  return std::ranges::any_of(file.parent_path().lexically_relative(folder), is_mask_folder_name);
}

void drop_mask_images(const fs::path& folder, const fs::path& given, std::vector<fs::path>& images) {
  const auto is_mask = [&](const fs::path& file) {
    return lies_in_mask_folder(folder, file) || (!given.empty() && lies_within(file, given));
  };
  if (!std::ranges::all_of(images, is_mask)) std::erase_if(images, is_mask);
}

void assign_masks(const InputPlace& place, const InputOptions& options, Recording& recording) {
  recording.uses_alpha = options.masks != kNoMasks && !options.predates_masks;
  if (!recording.uses_alpha) return;
  const bool is_given = !options.masks.empty();
  const fs::path source = is_given ? options.masks : own_mask_folder(place);
  if (source.empty()) return;
  if (!is_present(source)) throw InputError(source, "no such file or folder", "Give --masks a folder or one image");
  const bool is_one_for_all = !is_folder(source);
  const MaskFiles files = is_one_for_all ? MaskFiles() : mask_files_in(source);
  std::size_t masked = 0;
  for (FrameSource& frame : recording.frames) {
    for (ImageSource& image : frame.images) {
      image.mask_file = is_one_for_all ? source : mask_file_for(image.name, files);
    }
    masked += frame.images[0].mask_file.empty() ? 0 : 1;
  }
  const std::string remedy = fmt::format("Name each mask after its image, such as {}.png",
                                         fs::path(recording.frames[0].images[0].name).stem().string());
  if (masked == 0 && is_given) throw InputError(source, "holds no mask for any of the images", remedy);
  if (masked < recording.frames.size()) {
    log_warning("{} of {} frames have no mask, and are used whole. {}.", recording.frames.size() - masked,
                recording.frames.size(), remedy);
  }
  check_first_mask(recording);
}

}  // namespace cairn
