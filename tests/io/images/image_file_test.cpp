#include "io/images/image_file.h"

#include <gmock/gmock.h>
#include <sys/stat.h>
#include <webp/encode.h>

#include "io/images/codecs.h"
#include "io/images/depth_file.h"
#include "tests/io/images/encoded_images.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;

ColourImage colour_noise_image(int width, int height) {
  const GreyImage samples = noise_image(3 * width, height);
  ColourImage image(width, height);
  std::memcpy(image.pixels.data(), samples.pixels.data(), samples.pixels.size());
  return image;
}

TEST(ImageFile, PngKeepsEveryValue) {
  const ScratchFolder folder;
  const GreyImage grey = noise_image(37, 21);
  const ColourImage colour = colour_noise_image(37, 21);
  Image<std::uint16_t> depth(3, 1);
  depth.pixels = {0, 258, 65534};
  write_image(folder / "grey.png", grey);
  write_image(folder / "colour.png", colour);
  write_image(folder / "depth.png", depth);
  EXPECT_EQ(read_image(folder / "grey.png").grey.pixels, grey.pixels);
  EXPECT_EQ(read_image(folder / "colour.png", {.colour = true}).colour.pixels, colour.pixels);
  EXPECT_TRUE(std::ranges::equal(read_depth_file(folder / "depth.png").units.pixels, depth.pixels));
  EXPECT_THAT(error_of([&] { read_depth_file(folder / "grey.png"); }), HasSubstr("16-bit"));
}

TEST(ImageFile, EveryPngFilterAgreesWithAnIndependentDecoder) {
  constexpr int kWidth = 19;
  constexpr int kHeight = 15;
  for (const auto& [type, channels] : {std::pair{0, 1}, {4, 2}, {2, 3}, {6, 4}}) {
    for (const int bits : {8, 16}) {
      GreyImage stored = noise_image(kWidth * channels * bits / 8 + 1, kHeight);
      for (int y = 0; y < kHeight; ++y) stored.at(0, y) = (y + channels) % 5;
      const std::string png = png_of_rows(kWidth, kHeight, bits, type, {stored.pixels.begin(), stored.pixels.end()});
      const ColourImage ours = to_colour(bits == 8 ? decode_png(png) : to_eight_bits(decode_png(png), 16));
      const Raster other = decode_with_ffmpeg(png, "png");
      const ColourImage theirs = to_colour(bits == 8 ? other : to_eight_bits(other, 16));
      EXPECT_EQ(ours.pixels, theirs.pixels) << "type " << type << ", " << bits << " bits";
    }
  }
}

TEST(ImageFile, ReadsPalettesTiffWebpAndPgm) {
  using namespace std::string_literals;
  const ScratchFolder folder;
  const auto palette = folder.write("palette.png", png_of_rows(2, 1, 4, 3, "\0\x10"s, "\x01\x02\x03\xfa\xfb\xfc"));
  EXPECT_THAT(read_image(palette, {.colour = true}).colour.pixels, ElementsAre(Rgb{250, 251, 252}, Rgb{1, 2, 3}));
  EXPECT_THAT(read_image(folder.write("a.pgm", "P5\n2 1\n255\n\x07\xf0")).grey.pixels, ElementsAre(7, 240));

  write_sample_tiff(folder / "rgb.tif", 2, 8, 3, PHOTOMETRIC_RGB, "\x01\x02\x03\x04\x05\x06");
  write_sample_tiff(folder / "packed.tif", 2, 12, 1, PHOTOMETRIC_MINISBLACK, "\xab\xc1\x23");
  write_sample_tiff(folder / "negative.tif", 2, 8, 1, PHOTOMETRIC_MINISWHITE, "\x05\xff");
  EXPECT_THAT(read_image(folder / "rgb.tif", {.colour = true}).colour.pixels, ElementsAre(Rgb{1, 2, 3}, Rgb{4, 5, 6}));
  EXPECT_THAT(read_image(folder / "packed.tif").grey.pixels, ElementsAre(0xab, 0x12));
  EXPECT_THAT(read_image(folder / "negative.tif").grey.pixels, ElementsAre(250, 0));

  const ColourImage colour = colour_noise_image(20, 17);
  std::uint8_t* bytes = nullptr;
  const std::size_t size = WebPEncodeLosslessRGB(colour.pixels[0].data(), 20, 17, 60, &bytes);
  const auto webp = folder.write("named wrongly.JPG", {reinterpret_cast<const char*>(bytes), size});
  WebPFree(bytes);
  EXPECT_EQ(read_image_header(webp).height, 17);
  EXPECT_EQ(read_image(webp, {.colour = true}).colour.pixels, colour.pixels);
}

TEST(ImageFile, WideSamplesAreScaledByTheBitsInUse) {
  const ScratchFolder folder;
  for (const int bits : {10, 12, 16}) {
    write_image(folder / "a.png", flat_wide_image(4, 4, 200 << (bits - 8)));
    EXPECT_THAT(read_image(folder / "a.png").grey.pixels, Each(200));
  }
}

TEST(ImageFile, GreyDoesNotDependOnAskingForColour) {
  const ScratchFolder folder;
  for (const char* name : {"a.jpg", "a.png"}) {
    write_image(folder / name, colour_noise_image(40, 24));
    EXPECT_EQ(read_image(folder / name).grey.pixels, read_image(folder / name, {.colour = true}).grey.pixels);
  }
}

TEST(ImageFile, ExifIsReadAndNeverTurnsPixels) {
  const ScratchFolder folder;
  write_jpeg_with_exif(folder / "a.jpg", noise_image(72, 48), sample_exif(6, 50));
  const Exif exif = read_image_header(folder / "a.jpg").exif;
  EXPECT_NEAR(exif.focal_px, 100, 0.01);
  EXPECT_EQ(exif.orientation, 6);
  EXPECT_EQ(exif.gps.value_or(GpsFix{}).latitude_deg, -33.5);
  EXPECT_EQ(exif.gps.value_or(GpsFix{}).longitude_deg, -70.25);
  EXPECT_EQ(read_image(folder / "a.jpg").grey.width, 72);
}

TEST(ImageFile, NoFileThatIsCutShortPasses) {
  const ScratchFolder folder;
  for (const char* name : {"a.jpg", "a.png"}) {
    write_image(folder / name, noise_image(32, 32));
    const std::string bytes = read_file(folder / name);
    for (std::size_t size = 10; size + 3 < bytes.size(); size += 23) {
      const auto cut = folder.write("cut", bytes.substr(0, size));
      EXPECT_THAT(error_of([&] { read_image(cut); }), HasSubstr("cut short")) << name << " at " << size;
    }
  }
  const std::string jpeg = read_file(folder / "a.jpg");
  EXPECT_EQ(read_image(folder.write("no end marker", jpeg.substr(0, jpeg.size() - 2))).grey.pixels,
            read_image(folder / "a.jpg").grey.pixels);
}

TEST(ImageFile, RefusesWhatItCannotReadWithTheCause) {
  using namespace std::string_literals;
  const ScratchFolder folder;
  const auto error_in = [&](const std::string& bytes) {
    return error_of([&] { read_image(folder.write("a.jpg", bytes)); });
  };
  EXPECT_THAT(error_in(""), HasSubstr("is empty"));
  EXPECT_THAT(error_in("\0\0\0\x18"s + "ftypheic"), HasSubstr("HEIC"));
  EXPECT_THAT(error_in(png_of_rows(60000, 60000, 8, 0, "rows")), HasSubstr("above the limit"));
  EXPECT_THAT(error_in(png_of_rows(20000, 20000, 16, 6, "rows")), HasSubstr("cut short"));
  ASSERT_EQ(mkfifo((folder / "pipe.png").c_str(), 0600), 0);
  EXPECT_THAT(error_of([&] { read_image_header(folder / "pipe.png"); }), HasSubstr("not a regular file"));
}

}  // namespace
}  // namespace cairn
