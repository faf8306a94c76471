#include <gmock/gmock.h>
#include <libheif/heif.h>

#include "io/datasets/recording_reader.h"
#include "io/images/high_range.h"
#include "tests/io/images/encoded_images.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

/// 64 x 48, dark on the left and bright on the right. False if libheif has no encoder for it.
bool write_heif(const std::filesystem::path& path, heif_compression_format format, const std::string& exif) {
  heif_context* file = heif_context_alloc();
  heif_encoder* encoder = nullptr;
  const bool can_encode = heif_context_get_encoder_for_format(file, format, &encoder).code == heif_error_Ok;
  if (can_encode) {
    heif_image* image = nullptr;
    heif_image_create(64, 48, heif_colorspace_RGB, heif_chroma_interleaved_RGB, &image);
    heif_image_add_plane(image, heif_channel_interleaved, 64, 48, 8);
    int stride = 0;
    std::uint8_t* rows = heif_image_get_plane(image, heif_channel_interleaved, &stride);
    for (int i = 0; i < 48 * stride; ++i) rows[i] = i % stride < 3 * 32 ? 40 : 200;
    heif_image_handle* handle = nullptr;
    heif_context_encode_image(file, image, encoder, nullptr, &handle);
    heif_context_add_exif_metadata(file, handle, exif.data(), static_cast<int>(exif.size()));
    heif_context_write_to_file(file, path.c_str());
    heif_image_handle_release(handle);
    heif_image_release(image);
    heif_encoder_release(encoder);
  }
  heif_context_free(file);
  return can_encode;
}

/// A big-endian TIFF of 64 x 48 pixels of 16 bits, whose directories follow `padding` and the pixels. Each of `tags` is
/// a number, a type, a count and a value of four bytes.
std::string tiff_with_late_tags(const std::string& pixels, std::size_t padding,
                                std::vector<std::array<std::size_t, 4>> tags) {
  const auto directory = [](std::vector<std::array<std::size_t, 4>> entries) {
    std::ranges::sort(entries);
    std::string bytes = high_bytes_first(entries.size(), 2);
    for (const auto& [tag, type, count, value] : entries)
      bytes += high_bytes_first(tag << 16 | type, 4) + high_bytes_first(count, 4) +
               high_bytes_first(type == 3 && count == 1 ? value << 16 : value, 4);
    return bytes + high_bytes_first(0, 4);
  };
  const std::size_t exif_at = 8 + pixels.size() + padding;
  const std::string exif = directory({{0xa405, 3, 1, 28}});
  tags.insert(tags.end(), {{256, 3, 1, 64},
                           {257, 3, 1, 48},
                           {258, 3, 1, 16},
                           {259, 3, 1, 1},
                           {273, 4, 1, 8},
                           {274, 3, 1, 6},
                           {277, 3, 1, 1},
                           {278, 3, 1, 48},
                           {279, 4, 1, pixels.size()},
                           {0x8769, 4, 1, exif_at}});
  return "MM" + high_bytes_first(42, 2) + high_bytes_first(exif_at + exif.size(), 4) + pixels +
         std::string(padding, '\0') + exif + directory(tags);
}

std::string two_tone_samples() {
  std::string pixels;
  for (int i = 0; i < 64 * 48; ++i) pixels += high_bytes_first(i % 64 < 32 ? 2000 : 50'000, 2);
  return pixels;
}

void expect_two_tone_photo(const std::filesystem::path& path) {
  const ImageHeader header = read_image_header(path);
  EXPECT_EQ(std::tuple(header.width, header.height, header.exif.orientation), std::tuple(64, 48, 6)) << path;
  EXPECT_NEAR(header.exif.focal_px, 28 * 80 / 43.2666, 1e-6) << path;
  const GreyImage grey = read_image(path).grey;
  ASSERT_EQ(std::pair(grey.width, grey.height), std::pair(64, 48)) << path;
  EXPECT_GT(grey.at(50, 10), grey.at(10, 10) + 100) << path;
}

TEST(PhonePhotos, HeicAndAvifAreReadWithTheirExif) {
  const ScratchFolder folder;
  for (const auto& [name, format] : {std::pair{"a.HEIC", heif_compression_HEVC}, {"b.avif", heif_compression_AV1}}) {
    if (!write_heif(folder / name, format, sample_exif(6, 28))) GTEST_SKIP() << "libheif cannot write " << name;
    expect_two_tone_photo(folder / name);
    const auto cut = folder.write(std::string("cut/") + name, read_file(folder / name).substr(0, 100));
    EXPECT_THAT(error_of([&] { read_image(cut); }), HasSubstr("is cut short or damaged"));
  }
  write_image(folder / "b.jpg", noise_image(64, 48));
  const Recording recording = open_recording(folder.path(), {});
  EXPECT_THAT(first_image_names(recording.frames), testing::ElementsAre("a.HEIC", "b.jpg"));
  EXPECT_EQ(recording.frames[0].gps.value_or(GpsFix{}).latitude_deg, -33.5);
  InputOptions earlier;
  earlier.predates_bags = true;
  EXPECT_EQ(open_recording(folder.path(), earlier).frames.at(0).time_ns, 1'000'000'000);
}

TEST(PhonePhotos, ACameraRawFileIsDeveloped) {
  const ScratchFolder folder;
  // A colour filter array of 2 x 2 in the order RGGB, and DNG's version.
  expect_two_tone_photo(folder.write(
      "a.dng", tiff_with_late_tags(
                   two_tone_samples(), 0,
                   {{262, 3, 1, 32803}, {33421, 3, 2, 0x20002}, {33422, 1, 4, 0x10102}, {50706, 1, 4, 0x01040000}})));
  EXPECT_THAT(error_of([&] { read_image_header(folder.write("b.nef", std::string(500, 'x'))); }),
              HasSubstr("b.nef: is "));
}

TEST(PhonePhotos, ExifAfterThePixelsCounts) {
  const ScratchFolder folder;
  expect_two_tone_photo(folder.write("a.tif", tiff_with_late_tags(two_tone_samples(), 100'000, {{262, 3, 1, 1}})));
  write_image(folder / "a.png", read_image(folder / "a.tif").grey);
  std::string png = read_file(folder / "a.png");
  const std::string exif = sample_exif(6, 28);
  expect_two_tone_photo(
      folder.write("a.png", png.insert(png.size() - 12, high_bytes_first(exif.size(), 4) + "eXIf" + exif + "0000")));
}

/// BT.2408, table 1: a grey card of 18 % and the reference white.
TEST(HighRange, ReferenceLevelsBecomeOrdinaryOnes) {
  const auto level = [](int transfer, double signal) {
    Raster raster(1, 1, 3, 2);
    std::ranges::fill(raster.bytes, static_cast<std::uint8_t>(std::lround(255 * signal)));
    return to_standard_range(raster, transfer).bytes[1];
  };
  const double grey_card = 255 * std::pow(26.0 / 203, 1 / 2.4);
  EXPECT_NEAR(level(kHlgTransfer, 0.38), grey_card, 2);
  EXPECT_NEAR(level(kPqTransfer, 0.38), grey_card, 2);
  EXPECT_NEAR(level(kHlgTransfer, 0.75), 250, 2);
  EXPECT_NEAR(level(kPqTransfer, 0.58), 250, 2);
  EXPECT_EQ(level(kPqTransfer, 1), 255);
}

}  // namespace
}  // namespace cairn
