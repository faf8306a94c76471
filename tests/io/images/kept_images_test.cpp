#include <gtest/gtest.h>

#include "io/datasets/recording_reader.h"
#include "io/images/image_file.h"
#include "io/images/map_images.h"
#include "tests/support/paths.h"
#include "tests/support/textures.h"

namespace cairn {
namespace {

TEST(KeptImages, AreReadAgainWithoutTheirFilesWhileThereIsRoom) {
  const ScratchFolder folder;
  const GreyImage image = to_grey(wave_texture(100, 80));
  for (const char* name : {"a.png", "b.png", "c.png"}) write_image(folder / "images" / name, image);
  const std::array recordings{open_recording(folder / "images", {})};
  MapImages images(recordings, 5 * image.pixels.size());  // Half of that holds two.
  const auto readable = [&] {
    int count = 0;
    for (const int frame : {0, 1, 2}) {
      images.for_each(std::array{frame}, {.masks = true, .keeps = true}, 1, [&](int /*i*/, FramePixels& pixels) {
        count += pixels.error.empty() && pixels.grey[0].pixels == image.pixels ? 1 : 0;
      });
    }
    return count;
  };
  EXPECT_EQ(readable(), 3);
  std::filesystem::remove_all(folder / "images");
  EXPECT_EQ(readable(), 2);
  images.forget_kept();
  EXPECT_EQ(readable(), 0);
}

}  // namespace
}  // namespace cairn
