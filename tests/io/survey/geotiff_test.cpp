#include "io/survey/geotiff.h"

#include <gmock/gmock.h>
#include <tiffio.h>

#include "io/images/depth_file.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(GeoTiff, HoldsItsValuesAndItsPlace) {
  const ScratchFolder folder;
  const std::vector<float> heights{1.5F, 2, 3, 4, 5, 6};
  Raster raster(3, 2, 1, sizeof(float));
  std::memcpy(raster.bytes.data(), heights.data(), raster.bytes.size());
  write_geotiff(folder / "a.tif", raster, {{-10, 20}, 0.25, GpsFix{48, 11, 0}});
  EXPECT_EQ(read_depth_file(folder / "a.tif").units.pixels, heights);
  const std::unique_ptr<TIFF, void (*)(TIFF*)> file(TIFFOpen((folder / "a.tif").c_str(), "r"), TIFFClose);
  const auto doubles = [&](int tag) {
    std::uint32_t count = 0;
    const double* values = nullptr;
    return TIFFGetField(file.get(), tag, &count, &values) == 1 ? std::vector(values, values + count)
                                                               : std::vector<double>();
  };
  EXPECT_THAT(doubles(33550), testing::ElementsAre(0.25, 0.25, 0));
  EXPECT_THAT(doubles(33922), testing::ElementsAre(0, 0, 0, -10, 20, 0));
  EXPECT_THAT(doubles(34736), testing::ElementsAre(11, 48, 0, 0, 1));
}

}  // namespace
}  // namespace cairn
