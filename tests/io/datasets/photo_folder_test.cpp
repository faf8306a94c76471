// Folders of photos as people bring them, from the listing to the pixels.
#include <gmock/gmock.h>
#include <webp/encode.h>

#include "base/log.h"
#include "io/datasets/recording_reader.h"
#include "io/images/codecs.h"
#include "io/images/frame_reader.h"
#include "tests/io/images/encoded_images.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr int kRampWidth = 32;
constexpr int kRampHeight = 16;

int ramp_level(int x) { return 20 + 7 * x; }

/// A row of the grey ramp with `bits` bits in use. An even number of channels ends in an alpha that is half clear.
std::string ramp_row(int channels, int bits, bool high_first) {
  std::string row;
  for (int i = 0; i < kRampWidth * channels; ++i) {
    const bool is_alpha = channels % 2 == 0 && i % channels == channels - 1;
    const int value = is_alpha ? 0x8080 : ramp_level(i / channels) << (bits - 8);
    std::string sample = high_bytes_first(value, bits > 8 ? 2 : 1);
    if (!high_first) std::ranges::reverse(sample);
    row += sample;
  }
  return row;
}

std::string ramp_rows(const std::string& row) {
  std::string rows;
  for (int y = 0; y < kRampHeight; ++y) rows += row;
  return rows;
}

std::string ramp_png(int channels = 1, int bits = 8) {
  constexpr int kTypes[] = {0, 4, 2, 6};
  return png_of_rows(kRampWidth, kRampHeight, bits > 8 ? 16 : 8, kTypes[channels - 1],
                     ramp_rows('\0' + ramp_row(channels, bits, true)));
}

std::string ramp_jpeg(int channels = 1) {
  Raster raster(kRampWidth, kRampHeight, channels, 1);
  std::ranges::copy(ramp_rows(ramp_row(channels, 8, true)), raster.bytes.begin());
  return encode_jpeg(raster, 95);
}

std::string ramp_webp(int channels, bool lossless) {
  const std::string rows = ramp_rows(ramp_row(channels, 8, true));
  const auto* pixels = reinterpret_cast<const std::uint8_t*>(rows.data());
  std::uint8_t* bytes = nullptr;
  const std::size_t size = lossless ? (channels == 3 ? WebPEncodeLosslessRGB : WebPEncodeLosslessRGBA)(
                                          pixels, kRampWidth, kRampHeight, kRampWidth * channels, &bytes)
                                    : (channels == 3 ? WebPEncodeRGB : WebPEncodeRGBA)(
                                          pixels, kRampWidth, kRampHeight, kRampWidth * channels, 100, &bytes);
  std::string file(reinterpret_cast<const char*>(bytes), size);
  WebPFree(bytes);
  return file;
}

/// Opens the folder and decodes every frame, which must show the ramp. Returns the frames' names.
std::vector<std::string> names_of_ramps(const fs::path& folder, int tolerance = 0) {
  const Recording recording = open_recording(folder, {});
  FrameReader reader(recording);
  std::vector<std::string> names;
  for (const FrameSource& frame : recording.frames) {
    const FramePixels pixels = reader.read(static_cast<int>(names.size()), {.colour = true});
    names.push_back(frame.images[0].name);
    EXPECT_EQ(pixels.error, "");
    for (int x = 0; x < kRampWidth && pixels.error.empty(); ++x) {
      EXPECT_NEAR(pixels.grey[0].at(x, 9), ramp_level(x), tolerance) << names.back();
      for (const int value : pixels.colour.at(x, 9)) EXPECT_NEAR(value, ramp_level(x), tolerance) << names.back();
    }
  }
  return names;
}

TEST(PhotoFolder, PngAndTiffOfEveryDepthAndChannelCountShowTheSamePicture) {
  for (const int bits : {8, 12, 16}) {
    const ScratchFolder folder;
    for (int channels = 1; channels <= 4; ++channels) {
      folder.write(fmt::format("{}.png", channels), ramp_png(channels, bits));
      write_sample_tiff(folder / fmt::format("{}.tif", channels), kRampWidth, bits > 8 ? 16 : 8, channels,
                        channels < 3 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB, ramp_row(channels, bits, false),
                        kRampHeight);
    }
    EXPECT_EQ(names_of_ramps(folder.path()).size(), 8) << bits << " bits";
  }
}

TEST(PhotoFolder, FormatsMayBeMixedAndExtensionsHaveAnyCase) {
  const ScratchFolder folder;
  folder.write("1.JPG", ramp_jpeg(1));
  folder.write("2.Jpeg", ramp_jpeg(3));
  folder.write("3.PNG", ramp_png(3, 16));
  write_sample_tiff(folder / "4.TIFF", kRampWidth, 8, 1, PHOTOMETRIC_MINISBLACK, ramp_row(1, 8, false), kRampHeight);
  folder.write("5.WEBP", ramp_webp(3, true));
  folder.write("6.webp", ramp_webp(4, true));
  folder.write("7.webp", ramp_webp(3, false));
  folder.write("8.webp", ramp_webp(4, false));
  folder.write("9.PGM", "P5\n32 16\n4095\n" + ramp_rows(ramp_row(1, 12, true)));
  folder.write("10.HEIC", ramp_jpeg(3));  // Converted on export, but not renamed.
  EXPECT_EQ(names_of_ramps(folder.path(), 3).size(), 10);
}

TEST(PhotoFolder, EachSizeGetsACamera) {
  const ScratchFolder folder;
  const std::vector<GreyImage> images = {noise_image(40, 30), noise_image(30, 40), noise_image(17, 333),
                                         noise_image(40, 30, 1)};
  for (int i = 0; i < 4; ++i) write_image(folder / fmt::format("{}.png", i), images[i]);
  const Recording recording = open_recording(folder.path(), {});
  EXPECT_EQ(recording.cameras.size(), 3);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(FrameReader(recording).read(i, {}).grey.at(0).pixels, images[i].pixels);
}

TEST(PhotoFolder, NamesFoldersAndLinksComeInNaturalOrderWithoutClutter) {
  const ScratchFolder folder;
  for (const char* name : {"in/day 10/1.png", "in/day 2/10.png", "in/day 2/9.png", "in/été/forêt (1).png",
                           "in/写真.png", "in/latin \xe9.png", "elsewhere/set/a.png", "elsewhere/b.png",
                           "in/.thumbnails/a.png", "in/@eaDir/a.png", "in/__MACOSX/day 2/9.png"}) {
    folder.write(name, ramp_png());
  }
  for (const char* name :
       {"._写真.png", ".DS_Store", "Thumbs.db", "desktop.ini", "写真.xmp", "写真.png:Zone.Identifier"})
    folder.write(std::string("in/") + name, "clutter");
  fs::create_directory_symlink("../elsewhere/set", folder / "in/linked set");
  fs::create_symlink("../elsewhere/b.png", folder / "in/linked.png");
  fs::create_directory_symlink("in", folder / "way in");
  for (const char* input : {"in", "way in/"}) {
    const LogCapture log;
    EXPECT_THAT(names_of_ramps(folder / input),
                ElementsAre("day 2/9.png", "day 2/10.png", "day 10/1.png", "latin \xe9.png", "linked set/a.png",
                            "linked.png", "été/forêt (1).png", "写真.png"));
    EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("duplicates of others, and add nothing: 7")));
  }
}

TEST(PhotoFolder, UnsupportedKindsAreNamedWithTheRemedyAloneOrAmongOthers) {
  using namespace std::string_literals;
  const ScratchFolder raw;
  write_sample_tiff(raw / "a", kRampWidth, 8, 1, PHOTOMETRIC_MINISBLACK, ramp_row(1, 8, false), kRampHeight);
  const std::string thumbnail = read_file(raw / "a");
  const std::string cases[][3] = {{"b.HEIC", "\0\0\0\30ftypheic"s, "is cut short or damaged, as HEIC"},
                                  {"b.jpg", "\0\0\0\30ftypavif"s, "is cut short or damaged, as HEIC or AVIF"},
                                  {"b.NEF", thumbnail, "is damaged, or from a camera"},
                                  {"b.gpr", thumbnail, "is a .gpr file"},
                                  {"b.jxl", "\xff\x0a", "is a .jxl file"}};
  for (const auto& [name, bytes, kind] : cases) {
    const ScratchFolder folder;
    const auto names_it = AllOf(HasSubstr(fmt::format("{}: {}", name, kind)),
                                testing::ContainsRegex("Convert it to JPEG|export the image again"));
    for (const fs::path& input : {folder.write(name, bytes), folder.path()})
      EXPECT_THAT(error_of([&] { open_recording(input, {}); }), names_it);
    folder.write("a.png", ramp_png());
    const LogCapture log;
    EXPECT_THAT(names_of_ramps(folder.path()), ElementsAre("a.png"));
    EXPECT_THAT(log.warnings(), ElementsAre(names_it));
  }
}

TEST(PhotoFolder, ACalibrationBesideTheFramesCountsWhenTheFolderAboveIsGiven) {
  const ScratchFolder folder;
  for (const char* name : {"images/a.png", "images/b.png"}) folder.write(name, ramp_png());
  const auto camera = [](int focal_px) {
    return fmt::format(R"({{"model": "pinhole", "fx": {0}, "fy": {0}, "cx": 16, "cy": 8}})", focal_px);
  };
  const auto focal_of_second = [&] {
    const Recording recording = open_recording(folder.path(), {});
    return recording.cameras.at(recording.frames.at(1).images[0].camera).intrinsics.fx;
  };
  folder.write(
      "images/calibration.json",
      fmt::format(R"({{"cameras": [{}, {}], "images": [{{"name": "b.png", "camera": 1}}]}})", camera(30), camera(40)));
  EXPECT_EQ(focal_of_second(), 40);
  folder.write("calibration.json", "{\"cameras\": [" + camera(50) + "]}");
  EXPECT_EQ(focal_of_second(), 50);
}

}  // namespace
}  // namespace cairn
