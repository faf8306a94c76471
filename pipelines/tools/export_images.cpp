#include "pipelines/tools/export_images.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "base/error.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "geometry/cameras/undistortion.h"
#include "io/images/image_file.h"
#include "io/images/map_images.h"
#include "io/text/text.h"
#include "scene/orientation.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// The sources of a model's images, each as a frame of its own, because only a frame's first image is read in colour.
class ExportedSources {
 public:
  ExportedSources(const SparseModel& model, const Map& map, std::vector<Recording> recordings)
      : recordings_(std::move(recordings)) {
    std::vector<std::vector<FrameSource>> frames(recordings_.size());
    for (const SparseImage& image : model.images) {
      const int view = static_cast<int>(image.id) - 1;
      const Frame& frame = map.frame_of(view);
      const FrameSource& source =
          recordings_.at(frame.recording).frames.at(map.views[view].frame - map.recordings[frame.recording].begin);
      const ImageSource& own = source.images.at(view - frame.views[0]);
      frames[frame.recording].emplace_back().images = {own};
      orientations_.push_back(own.exif_orientation);
      max_pixels_ = std::max(max_pixels_, model.intrinsics(image).pixel_count());
    }
    for (std::size_t i = 0; i < frames.size(); ++i) recordings_[i].frames = std::move(frames[i]);
  }

  int orientation(int image) const { return orientations_[image]; }

  /// Calls `visit(image, pixels)` from many threads.
  void for_each(const std::function<void(int, const FramePixels&)>& visit) const {
    constexpr std::size_t kBytesPerPixel = 20;  // The source, a larger copy, and the encoder's.
    std::vector<int> all(orientations_.size());
    std::iota(all.begin(), all.end(), 0);
    Progress progress("writing images", all.size());
    MapImages(recordings_)
        .for_each(all, {.grey = false, .colour = true, .masks = true}, kBytesPerPixel * max_pixels_,
                  [&](int image, FramePixels& pixels) {
                    if (!pixels.error.empty()) throw InputError(pixels.error);
                    visit(image, pixels);
                    progress.advance();
                  });
  }

 private:
  std::vector<Recording> recordings_;
  std::vector<int> orientations_;
  std::size_t max_pixels_ = 0;
};

/// Gives every image a name that stays inside the folder, says its format truly, and is unique on any file system.
void make_names_writable(SparseModel& model, bool in_one_folder) {
  std::set<std::string> taken;
  for (SparseImage& image : model.images) {
    fs::path path = fs::path(image.name).lexically_normal().relative_path();
    if (in_one_folder || *path.begin() == "..") {
      std::string flat = path.string();
      std::ranges::replace(flat, '/', '_');
      path = flat;
    }
    const std::string extension = lower_case_extension(path);
    if (extension != ".jpg" && extension != ".jpeg" && extension != ".png") path += ".png";
    image.name = path;
    for (int copy = 2; !taken.insert(to_lower(image.name)).second; ++copy) {
      image.name = path.parent_path() / fmt::format("{}-{}{}", path.stem().string(), copy, path.extension().string());
    }
  }
}

/// By camera: an orientation that turns as most of its images ask.
std::vector<int> commonest_orientations(const SparseModel& model, const ExportedSources& sources) {
  constexpr std::array kOrientationOfTurns{1, 6, 3, 8};
  std::vector<std::array<int, 4>> votes(model.cameras.size());
  for (int i = 0; i < count_of(model.images); ++i)
    ++votes[model.images[i].camera][quarter_turns_of(sources.orientation(i))];
  std::vector<int> orientations;
  orientations.reserve(votes.size());
  for (const auto& counts : votes)
    orientations.push_back(kOrientationOfTurns[std::ranges::max_element(counts) - counts.begin()]);
  return orientations;
}

Camera upright_pinhole_for(const Camera& camera, int orientation) {
  std::optional<Camera> pinhole = centred_pinhole_within(camera);
  if (!pinhole)
    throw InputError(
        "A camera's principal point lies outside its images, so they cannot be centred. Export to colmap.");
  if (quarter_turns_of(orientation) % 2 == 1) {
    std::swap(pinhole->width, pinhole->height);
    std::swap(pinhole->fx, pinhole->fy);
    std::swap(pinhole->cx, pinhole->cy);
  }
  return *pinhole;
}

/// A pinhole at a camera's centre.
struct PinholeFace {
  Camera camera;
  Quat face_from_lens;
  std::string suffix;  ///< Of its images' names.
};

/// One for an ordinary lens, and the six faces of a cube for a panorama.
std::vector<PinholeFace> pinhole_faces(const Camera& lens, int orientation) {
  if (lens.field() != LensField::kPanorama)
    return {{upright_pinhole_for(lens, orientation), upright_from_stored(orientation), ""}};
  const int side_px = std::max(2, static_cast<int>(2 * lens.fx));
  const Camera face = ordinary_camera(CameraModel::kPinhole, side_px, side_px, side_px / 2.0);
  const auto turned = [](double pitch_deg, double yaw_deg) {
    return so3_exp({to_radians(pitch_deg), to_radians(yaw_deg), 0}).conjugate();
  };
  return {{face, turned(0, 0), "_front"},  {face, turned(0, 90), "_right"}, {face, turned(0, 180), "_back"},
          {face, turned(0, -90), "_left"}, {face, turned(90, 0), "_up"},    {face, turned(-90, 0), "_down"}};
}

/// Each image's faces follow one another. `faces` is by camera.
SparseModel seen_through_pinholes(const SparseModel& source, const std::vector<std::vector<PinholeFace>>& faces) {
  SparseModel model = source;
  model.rigs.clear();
  model.frames.clear();
  model.images.clear();
  for (int i = 0; i < count_of(model.cameras); ++i) model.cameras[i].camera = {faces[i][0].camera, {}};
  std::uint32_t last_id = std::ranges::max(source.images, {}, &SparseImage::id).id;
  for (const SparseImage& whole : source.images) {
    for (const auto& [pinhole, face_from_lens, suffix] : faces[whole.camera]) {
      SparseImage& image = model.images.emplace_back(whole);
      if (!suffix.empty()) {
        const fs::path name = whole.name;
        image.name = name.parent_path() / (name.stem().string() + suffix + name.extension().string());
        image.id = ++last_id;
      }
      image.frame = count_of(model.frames);
      model.frames.push_back({image.id, kNone, Rigid3{face_from_lens, Vec3::Zero()} * source.cam_from_world(whole)});
      for (SparseKeypoint& keypoint : image.keypoints) {
        const std::optional<Vec2> pixel =
            pinhole.project(face_from_lens * source.intrinsics(whole).bearing(keypoint.pixel));
        keypoint = pixel && pinhole.contains(*pixel) ? SparseKeypoint{*pixel, keypoint.point} : SparseKeypoint{};
      }
    }
  }
  drop_unsupported_points(model);
  return model;
}

/// As COLMAP names it.
fs::path exported_mask_path(const fs::path& images, const SparseImage& image) {
  return images.parent_path() / "masks" / (image.name + ".png");
}

GreyImage resampled_mask(const GreyImage& mask, const Camera& source, const Camera& target,
                         const Quat& target_from_source) {
  ColourImage colours(mask.width, mask.height);
  std::ranges::transform(mask.pixels, colours.pixels.begin(), [](std::uint8_t grey) { return Rgb{grey, grey, grey}; });
  colours = resample_view(colours, source, target, target_from_source);
  GreyImage resampled(colours.width, colours.height);
  std::ranges::transform(colours.pixels, resampled.pixels.begin(),
                         [](const Rgb& colour) { return colour[0] < 128 ? 0 : 255; });
  return resampled;
}

/// Trainers want a mask for every image, or for none.
void complete_masks(const fs::path& images, const SparseModel& model) {
  const auto has_mask = [&](const SparseImage& image) { return fs::exists(exported_mask_path(images, image)); };
  if (std::ranges::none_of(model.images, has_mask)) return;
  for (const SparseImage& image : model.images) {
    if (has_mask(image)) continue;
    GreyImage white(model.intrinsics(image).width, model.intrinsics(image).height);
    std::ranges::fill(white.pixels, 255);
    write_image(exported_mask_path(images, image), white);
  }
}

}  // namespace

void write_source_images(const fs::path& folder, SparseModel& model, const Map& map,
                         const std::vector<Recording>& recordings) {
  make_names_writable(model, false);
  ExportedSources(model, map, recordings).for_each([&](int image, const FramePixels& pixels) {
    write_image(folder / model.images[image].name, pixels.colour);
    if (!pixels.masks[0].empty()) write_image(exported_mask_path(folder, model.images[image]), pixels.masks[0]);
  });
  complete_masks(folder, model);
}

SparseModel write_pinhole_images(const fs::path& folder, const SparseModel& model, const Map& map,
                                 const std::vector<Recording>& recordings) {
  const ExportedSources sources(model, map, recordings);
  const std::vector<int> orientations = commonest_orientations(model, sources);
  std::vector<std::vector<PinholeFace>> faces;
  faces.reserve(model.cameras.size());
  for (const SparseCamera& camera : model.cameras)
    faces.push_back(pinhole_faces(camera.camera.intrinsics, orientations[faces.size()]));
  std::vector<std::size_t> first_face{0};
  for (const SparseImage& image : model.images) first_face.push_back(first_face.back() + faces[image.camera].size());
  SparseModel pinholes = seen_through_pinholes(model, faces);
  make_names_writable(pinholes, true);
  sources.for_each([&](int index, const FramePixels& pixels) {
    const Camera& source = model.intrinsics(model.images[index]);
    std::size_t next = first_face[index];
    for (const auto& [target, face_from_lens, suffix] : faces[model.images[index].camera]) {
      const SparseImage& image = pinholes.images[next++];
      write_image(folder / image.name, resample_view(pixels.colour, source, target, face_from_lens));
      if (!pixels.masks[0].empty())
        write_image(exported_mask_path(folder, image), resampled_mask(pixels.masks[0], source, target, face_from_lens));
    }
  });
  complete_masks(folder, pinholes);
  return pinholes;
}

}  // namespace cairn
