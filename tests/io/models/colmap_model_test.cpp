#include "io/models/colmap/colmap_model.h"

#include <gmock/gmock.h>

#include "base/files.h"
#include "tests/support/paths.h"
#include "tests/support/sparse_models.h"

namespace cairn {
namespace {

using testing::HasSubstr;

const std::vector<Camera> kColmapTestLenses{
    {CameraModel::kPinhole, 640, 480, 500, 510, 320, 240},
    {CameraModel::kRadial, 640, 480, 500, 500, 320, 240, {-0.1, 0.02}},
    {CameraModel::kRadial, 640, 480, 500, 501, 320, 240, {-0.1, 0.02}},
    {CameraModel::kRadialTangential, 640, 480, 500, 510, 320, 240, {-0.1, 0.02, 0.001, 0.002, 0.01}},
    {CameraModel::kKannalaBrandt, 640, 480, 300, 300, 320, 240}};

TEST(ColmapModel, EveryLensAndRigReadsBackInBothEncodings) {
  for (const auto& [encoding, extension] :
       {std::pair{ColmapEncoding::kBinary, ".bin"}, {ColmapEncoding::kText, ".txt"}}) {
    for (const std::vector<Camera>& lenses : {kColmapTestLenses, {kColmapTestLenses[1]}}) {
      const ScratchFolder folder;
      SparseModel written = generated_sparse_model(lenses);
      written.images[1].keypoints.clear();
      write_colmap_model(folder / "a", written, encoding);
      const SparseModel read = read_colmap_model(folder / "a" / (std::string("images") + extension));
      EXPECT_EQ(read.frames.size(), 5);
      EXPECT_EQ(read.rigs.size(), written.rigs.size());
      EXPECT_EQ(read.points.back().id, written.points.back().id);
      EXPECT_EQ(read.points.back().colour, written.points.back().colour);
      EXPECT_EQ(read.images.back().name, written.images.back().name);
      EXPECT_EQ(sparse_errors_px(read).size(), sparse_errors_px(written).size());
      EXPECT_LT(std::ranges::max(sparse_errors_px(read)), 1e-9);
      write_colmap_model(folder / "b", read, encoding);
      for (const std::string stem : {"cameras", "images"}) {
        EXPECT_EQ(hash_file(folder / "a" / (stem + extension)), hash_file(folder / "b" / (stem + extension))) << stem;
      }
    }
  }
}

class HandWrittenColmap : public testing::Test {
 protected:
  SparseModel read_with(const std::string& file = "notes.txt", const std::string& text = "") const {
    folder.write("cameras.txt", "# one\r\n3 SIMPLE_RADIAL 100 80 200 50 40 0\r\n");
    folder.write("images.txt", "7 1 0 0 0 0 0 4 3 my photo.jpg\n100 40 12 5 5 -1\n8 1 0 0 0 0 0 5 3 b.jpg\n\n");
    folder.write("points3D.txt", "12 1 0 0 255 0 9 nan 7 0\n");
    folder.write(file, text);
    return read_colmap_model(folder / "images.txt");
  }
  std::string fault_with(const std::string& file, const std::string& text) const {
    return error_of([&] { read_with(file, text); });
  }

  ScratchFolder folder;
};

TEST_F(HandWrittenColmap, PixelCentresMoveByAHalfAndTheModelIsKept) {
  const SparseModel model = read_with();
  EXPECT_EQ(model.cameras[0].camera.intrinsics.cx, 49.5);
  EXPECT_EQ(model.images[0].keypoints[0].pixel, Vec2(99.5, 39.5));
  EXPECT_THAT(sparse_errors_px(model), testing::ElementsAre(0));
  write_colmap_model(folder / "out", model, ColmapEncoding::kText);
  EXPECT_THAT(read_file(folder / "out/cameras.txt"), HasSubstr("\n3 SIMPLE_RADIAL 100 80 200 50 40 0\n"));
  EXPECT_THAT(read_file(folder / "out/points3D.txt"), HasSubstr("\n12 1 0 0 255 0 9 0 7 0\n"));
}

TEST_F(HandWrittenColmap, FaultsAreNamed) {
  EXPECT_THAT(fault_with("cameras.txt", "3 FOV 100 80 200 200 50 40 0.1\n"),
              HasSubstr("cameras.txt:1: cairn has no camera model like FOV"));
  EXPECT_THAT(fault_with("cameras.txt", "3 EQUIRECTANGULAR 100 80 200 80\n"), HasSubstr("not its size"));
  EXPECT_THAT(fault_with("cameras.txt", "3 PINHOLE 100 80 200 200 50 40 0.1\n"), HasSubstr("more columns"));
  EXPECT_THAT(fault_with("cameras.txt", "4 PINHOLE 100 80 200 200 50 40\n"), HasSubstr("there is no camera 3"));
  EXPECT_THAT(fault_with("points3D.txt", ""), HasSubstr("images.txt:2: there is no point 12"));
  EXPECT_THAT(fault_with("points3D.txt", "12 1 0 0 0 0 0 0\n12 1 0 0 0 0 0 0\n"), HasSubstr("listed twice"));
  folder.write("rigs.txt", "1 1 CAMERA 3\n");
  EXPECT_THAT(fault_with("frames.txt", "1 1 1 0 0 0 0 0 0 1 CAMERA 3 7\n"), HasSubstr("no frame for b.jpg"));
}

TEST(ColmapModel, DamagedBinaryFilesNeverCrash) {
  const ScratchFolder folder;
  write_colmap_model(folder.path(), generated_sparse_model({kColmapTestLenses[0], kColmapTestLenses[3]}),
                     ColmapEncoding::kBinary);
  const auto fault = [&] { return error_of([&] { sparse_errors_px(read_colmap_model(folder / "images.bin")); }); };
  Random random(1);
  for (const std::string name : {"cameras.bin", "images.bin", "points3D.bin", "rigs.bin", "frames.bin"}) {
    const std::string whole = read_file(folder / name);
    for (int trial = 0; trial < 40; ++trial) {
      folder.write(name, whole.substr(0, random.below(whole.size())));
      EXPECT_THAT(fault(), HasSubstr(name + ": ends in the middle"));
      std::string damaged = whole;
      damaged[random.below(std::min<std::size_t>(whole.size(), 120))] = static_cast<char>(random.below(256));
      folder.write(name, damaged);
      EXPECT_NO_THROW(fault());
    }
    folder.write(name, whole);
  }
}

}  // namespace
}  // namespace cairn
