#include <gmock/gmock.h>

#include "io/datasets/turned_photos.h"
#include "io/models/ply.h"
#include "io/survey/gps_table.h"
#include "io/text/new_output.h"
#include "scene/geodesy.h"
#include "scene/orientation.h"
#include "tests/io/input_samples.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;

TEST(CloudFiles, TextAndBinaryHoldTheSameValues) {
  const ScratchFolder folder;
  const PointCloud cloud{{{1, 2, 3}, {-0.5, 0, 4}}, {{1, 2, 3}, {255, 0, 0}}, {}, {{0, 1, 1}}};
  write_ply(folder / "a.ply", cloud, CloudEncoding::kText);
  EXPECT_THAT(read_file(folder / "a.ply"), EndsWith("end_header\n1 2 3 1 2 3\n-0.5 0 4 255 0 0\n3 0 1 1\n"));
  write_pcd(folder / "a.pcd", cloud, CloudEncoding::kText);
  EXPECT_THAT(read_file(folder / "a.pcd"), EndsWith("POINTS 2\nDATA ascii\n1 2 3 66051\n-0.5 0 4 16711680\n"));
  write_pcd(folder / "b.pcd", cloud);
  EXPECT_THAT(read_file(folder / "b.pcd"), EndsWith(std::string("\0\0\x80\x40\0\0\xff\0", 8)));
}

TEST(CloudFiles, MapGridCoordinatesKeepTheirMillimetres) {
  const ScratchFolder folder;
  PointCloud cloud;
  for (int i = 0; i < 20; ++i) cloud.positions.emplace_back(386000.001, 6174000.002, i);
  cloud.positions.emplace_back(0, 0, 0);
  write_ply(folder / "a.ply", cloud, CloudEncoding::kText);
  EXPECT_THAT(read_file(folder / "a.ply"), HasSubstr("property double z\nend_header\n386000.001 6174000.002 0\n"));
}

TEST(NewOutput, AFailureLeavesThePlaceAsItWas) {
  const ScratchFolder folder;
  const auto fail_in = [&](const std::string& name) {
    return error_of([&] {
      fill_new_folder(folder / name, [&] {
        folder.write(name + "/sub/half", "x");
        throw InputError("disk full");
      });
    });
  };
  std::filesystem::create_directory(folder / "empty");
  folder.write("full/mine", "kept");
  EXPECT_EQ(fail_in("new"), "disk full");
  EXPECT_EQ(fail_in("empty"), "disk full");
  EXPECT_THAT(fail_in("full"), HasSubstr("is not empty"));
  EXPECT_THAT(fail_in("missing/../full"), HasSubstr("is not empty"));
  EXPECT_THAT(fail_in("full/mine/below"), HasSubstr("cannot be created"));
  EXPECT_FALSE(std::filesystem::exists(folder / "new"));
  EXPECT_TRUE(std::filesystem::is_empty(folder / "empty"));
  EXPECT_EQ(read_file(folder / "full/mine"), "kept");
}

TEST(Geodesy, DegreesHaveTheirLengthsOnTheEllipsoid) {
  // At 60 degrees north a degree of latitude is 111.412 km, and one of longitude 55.800 km.
  EXPECT_LT((east_north_up({60.001, 10, 7}, {60, 10, 0}) - Vec3(0, 111.412, 7)).norm(), 0.002);
  EXPECT_LT((east_north_up({60, -179.9995, 0}, {60, 179.9995, 0}) - Vec3(55.800, 0, 0)).norm(), 0.002);
}

TEST(GpsTables, ColumnsAreFoundByTheirTitles) {
  const ScratchFolder folder;
  const auto read = [&](const std::string& text) { return read_gps_table(folder.write("gps.csv", text)); };
  const GpsTable named = read("SourceFile,GPSAltitude,GPSLongitude,GPSLatitude\na b.jpg,5,10,60\nc.jpg,5,10,60.001\n")
                             .value_or(GpsTable{});
  EXPECT_THAT(named.positions.names, ElementsAre("a b.jpg", "c.jpg"));
  EXPECT_NEAR(named.positions.poses.at(0).world_from_cam.translation.y(), -111.412, 0.002);
  EXPECT_EQ(read("# time lat lon\n2.5 60 10\n1.5 60 10\n").value_or(GpsTable{}).positions.poses.at(0).time_ns,
            1'500'000'000);
  EXPECT_FALSE(read("name x y z\na.jpg 1 2 3\n"));
  EXPECT_THAT(error_of([&] { read("name lat lon\na.jpg 100 10\n"); }), HasSubstr("gps.csv:2: this is no place"));
}

TEST(Orientation, EachValueIsDisplayedAsExifDefinesIt) {
  GreyImage stored(3, 2);
  stored.pixels = {1, 2, 3, 4, 5, 6};
  const std::vector<std::vector<std::uint8_t>> displayed{{1, 2, 3, 4, 5, 6}, {3, 2, 1, 6, 5, 4}, {6, 5, 4, 3, 2, 1},
                                                         {4, 5, 6, 1, 2, 3}, {1, 4, 2, 5, 3, 6}, {4, 1, 5, 2, 6, 3},
                                                         {6, 3, 5, 2, 4, 1}, {3, 6, 2, 5, 1, 4}};
  for (int orientation = 1; orientation <= 8; ++orientation) {
    EXPECT_EQ(as_displayed(stored, orientation).pixels, displayed[orientation - 1]) << orientation;
    EXPECT_EQ(as_displayed(stored, orientation).width, orientation <= 4 ? 3 : 2);
  }
}

TEST(Orientation, PixelsAreTurnedOnlyWhereThatJoinsALens) {
  const auto header = [](int width, int height, int orientation) {
    return ImageHeader{width, height, {"lens", 0, orientation, {}}};
  };
  std::vector from_a_camera{header(40, 30, 1), header(40, 30, 6), header(40, 30, 2)};
  EXPECT_THAT(reconcile_turned_photos(from_a_camera), ElementsAre(1, 1, 1));
  std::vector from_a_program{header(40, 30, 1), header(30, 40, 6), header(40, 30, 2), header(30, 50, 8)};
  EXPECT_THAT(reconcile_turned_photos(from_a_program), ElementsAre(1, 6, 2, 1));
  EXPECT_EQ(from_a_program[1].width, 40);
  EXPECT_EQ(from_a_program[1].exif.orientation, 1);
}

}  // namespace
}  // namespace cairn
