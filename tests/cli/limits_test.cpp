// The real program, under caps on memory and time, on files that claim too much or are no files.
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "io/text/bzip2.h"
#include "tests/io/input_samples.h"
#include "tests/support/capped_run.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

class CappedProgram : public testing::Test {
 protected:
  static void expect_refusal(const std::vector<std::string>& arguments, const std::string& cause) {
    const ProgramResult result = run_cairn_capped(arguments);
    EXPECT_EQ(result.exit_code, 2) << testing::PrintToString(arguments);
    EXPECT_THAT(result.err, testing::HasSubstr(cause)) << testing::PrintToString(arguments);
  }

  fs::path photos() const {
    write_image(folder / "photos/a.png", noise_image(32, 32));
    return folder / "photos";
  }

  fs::path pipe(const std::string& name) const {
    EXPECT_EQ(mkfifo((folder / name).c_str(), 0600), 0);
    return folder / name;
  }

  fs::path circular_link(const std::string& name) const {
    fs::create_symlink(fs::path(name).filename(), folder / name);
    return folder / name;
  }

  /// It takes no room on the drive.
  fs::path hollow_file(const std::string& name, std::uintmax_t bytes) const {
    fs::resize_file(folder.write(name, ""), bytes);
    return folder / name;
  }

  ScratchFolder folder;
  std::string out = folder / "out";
};

TEST_F(CappedProgram, TheCapsLeaveRoomForOrdinaryWork) {
  EXPECT_EQ(run_cairn_capped({"inspect", photos()}).exit_code, 0);
}

TEST_F(CappedProgram, RefusesHeadersThatClaimABillionPoints) {
  using namespace std::string_literals;
  const std::string ply =
      " 1.0\nelement vertex 1000000000\nproperty float x\nproperty float y\nproperty float z\nend_header\n";
  const std::string pcd = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 1000000000\nHEIGHT 1\nDATA ";
  for (const std::string& header :
       {"ply\nformat ascii" + ply, "ply\nformat binary_little_endian" + ply, pcd + "ascii\n", pcd + "binary\n",
        pcd + "binary_compressed\n\4\0\0\0\xff\xff\xff\xff"s}) {
    const std::string cloud = folder.write("cloud", header + "1 2 3\n");
    expect_refusal({"compare-clouds", cloud, cloud}, "export the cloud again");
  }
  expect_refusal({"ba", folder.write("bal.txt", "2 1000000000 1\n0 0 1 2\n"), "-o", out}, "1000000000 points");

  const std::string billion = "\x00\xca\x9a\x3b\0\0\0\0"s;
  for (const char* name : {"cameras.bin", "images.bin"}) folder.write("model/"s + name, std::string(8, '\0'));
  const std::string long_track = billion + std::string(8 + 3 * 8 + 3 + 8, '\0') + billion;
  for (const std::string& points : {billion, long_track}) {
    folder.write("model/points3D.bin", points);
    expect_refusal({"ba", folder / "model", "-o", out}, "ends in the middle of a record");
  }
}

TEST_F(CappedProgram, RefusesACloudWhoseHeaderNeverEnds) {
  std::string text = "FIELDS x y z\n";
  for (int line = 0; line < 2'000'000; ++line) text += "1 2 3\n";
  const std::string cloud = folder.write("cloud.pcd", text);
  expect_refusal({"compare-clouds", cloud, cloud}, "ends within its header");
}

TEST_F(CappedProgram, RefusesImagesThatClaimMorePixelsThanTheyHold) {
  const std::string png = read_file(photos() / "a.png");
  write_image(folder / "a.jpg", noise_image(32, 32));
  const std::string jpeg = read_file(folder / "a.jpg");
  for (const auto& [side, cause] : {std::pair{22'000, "claims 22000 x 22000 pixels in"}, {65'000, "above the limit"}}) {
    folder.write("photos/a.png",
                 std::string(png).replace(16, 8, high_bytes_first(side, 4) + high_bytes_first(side, 4)));
    expect_refusal({"run", folder / "photos", "-o", out}, cause);
    const std::string size = high_bytes_first(side, 2) + high_bytes_first(side, 2);
    folder.write("photos/a.png", std::string(jpeg).replace(jpeg.find("\xff\xc0") + 5, 4, size));
    expect_refusal({"run", folder / "photos", "-o", out}, cause);
  }
  expect_refusal({"inspect", folder.write("a.ppm", "P6\n15000 15000\n65535\nrgb")}, "cut short");
}

TEST_F(CappedProgram, RefusesFilesBeyondTheSizeLimits) {
  const std::string huge = hollow_file("huge.png", 5'000'000'000);
  expect_refusal({"inspect", huge}, "above the limit of 4000 MB");
  expect_refusal({"eval", huge, huge}, "above the limit of 4000 MB");
  expect_refusal({"inspect", photos(), "--calib", huge}, "above the limit of 500 MB");
  expect_refusal({"run", photos(), "-o", out, "--config", huge}, "above the limit of 500 MB");

  write_bzip2(folder / "part.bz2", std::string(5'000'000, ' '));
  std::string streams;
  for (int i = 0; i < 1000; ++i) streams += read_file(folder / "part.bz2");
  expect_refusal({"ba", folder.write("problem.bz2", streams), "-o", out}, "unpacks to more than the limit");
}

TEST_F(CappedProgram, RefusesDeepNesting) {
  const std::string deep = folder.write("deep.json", "{\"cameras\": " + std::string(100'000, '['));
  expect_refusal({"inspect", photos(), "--calib", deep}, "deep.json:1: nests more than 64 levels");
  expect_refusal({"run", photos(), "-o", out, "--config", deep}, "deep.json:1: nests more than 64 levels");
  folder.write("other/manifest.json",
               "{\"a\": " + std::string(500'000, '[') + std::string(500'000, ']') + ", \"b\": 1}");
  expect_refusal({"export", folder / "other", "--format", "ply", "-o", folder / "a.ply"}, "is not a run folder");
  fs::path bottom = photos();
  for (int i = 0; i < 65; ++i) bottom /= "d";
  fs::create_directories(bottom);
  expect_refusal({"inspect", photos()}, "over 64 folders deep");
}

TEST_F(CappedProgram, RefusesAListedPathThatIsNoRegularFile) {
  for (const fs::path& path : {pipe("pipe.png"), circular_link("link.png"), photos()}) {
    folder.write("rgb.txt", "1.0 photos/a.png\n1.1 " + path.filename().string() + "\n");
    expect_refusal({"run", folder.path(), "-o", out},
                   path.string() + ": is listed as an image, but is not a regular file");
  }
}

TEST_F(CappedProgram, NeverWaitsOnAPipeOrFollowsLinksInCircles) {
  folder.write("photos/times.txt", "0\n");
  for (const auto& [path, cause] : {std::pair<std::string, std::string>{pipe("pipe.mp4"), "not a regular file"},
                                    {circular_link("link.mp4"), "link.mp4: "}}) {
    expect_refusal({"inspect", path}, cause);
    expect_refusal({"inspect", photos(), "--calib", path}, cause);
    expect_refusal({"inspect", photos(), "--imu", path}, cause);
    expect_refusal({"run", photos(), "-o", out, "--config", path}, cause);
    expect_refusal({"eval", path, path}, cause);
    expect_refusal({"ba", path, "-o", out}, cause);
    expect_refusal({"posegraph", path, "-o", out}, cause);
    expect_refusal({"compare-clouds", path, path}, cause);
  }
}

TEST_F(CappedProgram, SkipsPipesAndCircularLinksAmongPhotos) {
  fs::create_directory_symlink(photos(), folder / "photos/circle");
  pipe("photos/pipe.tif");
  circular_link("photos/link.jpg");
  const ProgramResult result = run_cairn_capped({"inspect", folder / "photos", "--decode"});
  EXPECT_EQ(result.exit_code, 0);
  EXPECT_THAT(result.out,
              testing::AllOf(testing::HasSubstr("1 images"), testing::HasSubstr("pipe.tif: is not a regular"),
                             testing::HasSubstr("link.jpg: cannot be read")));
}

}  // namespace
}  // namespace cairn
