#include <gmock/gmock.h>

#include "io/images/exif.h"
#include "io/images/xmp.h"
#include "io/survey/control_file.h"
#include "io/survey/gps_table.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(ControlFile, KeepsAGridInMetresAndConvertsAnyOther) {
  const ScratchFolder folder;
  const auto read = [&](const std::string& system, const std::string& first, const std::string& second) {
    return read_control_file(folder.write("gcp.txt", "\xEF\xBB\xBF" + system + "\r\n" + first +
                                                         " 10 1 2 a b.jpg one\r\n" + first + "\t10 3 4 c.JPG one\r\n" +
                                                         second + " NaN 5 6 c.JPG CHK-2\r\n"));
  };
  for (const char* system :
       {"WGS84 UTM 32N", "EPSG:32632", "+proj=utm +zone=32 +datum=WGS84 +units=m +no_defs", "local"}) {
    const ControlFile file = read(system, "456000 5421000", "456100 5421000");
    EXPECT_FALSE(file.origin) << system;
    ASSERT_EQ(file.points.size(), 2U);
    EXPECT_EQ(file.points[0].surveyed.position, Vec3(456000, 5421000, 10));
    EXPECT_EQ(file.images, (std::vector<std::string>{"a b.jpg", "c.JPG"}));
    EXPECT_TRUE(file.points[1].is_check && !file.points[1].surveyed.has_height);
  }
  const auto step_m = [](const ControlFile& file) {
    return Vec3(file.points[1].surveyed.position - file.points[0].surveyed.position);
  };
  EXPECT_LT((step_m(read("EPSG:4326", "9.0 60.0", "9.001 60.0")) - Vec3(55.8, 0, 0)).norm(), 0.05);
  EXPECT_NEAR(step_m(read("EPSG:3857", "1000000 8399738", "1000100 8399738")).x(), 50.1,
              0.1);  // Web Mercator, at 60 degrees.
  EXPECT_NEAR(step_m(read("EPSG:2263", "984250 200000", "984350 200000")).x(), 30.48, 0.01);  // In feet.
  EXPECT_THAT(error_of([&] { read("EPSG:1", "1 2", "3 4"); }), testing::HasSubstr("no coordinate system"));
  EXPECT_THAT(error_of([&] { read("local", "1 2", "3 x"); }), testing::HasSubstr(":4"));
}

TEST(GpsTable, TitlesDecideTheAxesAndZeroIsNoAltitude) {
  const ScratchFolder folder;
  for (const char* text : {"name northing easting height\na.jpg 20 10 3\n", "Label,E (m),N (m),H (m)\na.jpg,10,20,3\n",
                           "image;north;east;down\na.jpg;20;10;-3\n"})
    EXPECT_EQ(read_gps_table(folder.write("grid.txt", text)).value().positions.poses[0].world_from_cam.translation,
              Vec3(10, 20, 3))
        << text;
  const GpsTable fixes =
      read_gps_table(
          folder.write("gps.csv", "name,lat,lon,alt,hacc,vacc\na.jpg,50,8,0,3,4\nb.jpg,50,8,,3,4\nc.jpg,50,8,90,1,2\n"))
          .value();
  EXPECT_EQ(fixes.origin.value().altitude_m, 90);
  EXPECT_EQ(fixes.qualities.poses[0].world_from_cam.translation, Vec3(3, 4, 0));
  EXPECT_EQ(fixes.qualities.poses[1].world_from_cam.translation.z(), 0);
  EXPECT_EQ(fixes.qualities.poses[2].world_from_cam.translation, Vec3(1, 2, 1));
}

TEST(Xmp, GivesHeightsAndPanoramasInEitherNotation) {
  EXPECT_EQ(xmp_number("<a drone-dji:RelativeAltitude=\"+39.80\"/>", "drone-dji:RelativeAltitude"), 39.8);
  EXPECT_EQ(xmp_number("<drone-dji:RelativeAltitude> -2 </drone-dji:RelativeAltitude>", "drone-dji:RelativeAltitude"),
            -2);
  const std::string tag = "GPano:ProjectionType='equirectangular' ";
  EXPECT_EQ(parse_exif({}, 400, 200, tag).panorama, panorama_camera(400, 200));
  const std::string cropped =
      tag +
      "GPano:FullPanoWidthPixels='800' GPano:FullPanoHeightPixels='400' GPano:CroppedAreaImageWidthPixels='400' "
      "GPano:CroppedAreaImageHeightPixels='200' GPano:CroppedAreaLeftPixels='400' GPano:CroppedAreaTopPixels='100'";
  EXPECT_LT((parse_exif({}, 200, 100, cropped).panorama.value().bearing({99.5, 49.5}) - Vec3::UnitX()).norm(), 1e-9);
  EXPECT_FALSE(parse_exif({}, 200, 200, cropped).panorama);
}

}  // namespace
}  // namespace cairn
