#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/json.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

std::string flat_pgm(char value) { return "P5\n32 20\n255\n" + std::string(640, value); }

TEST(InspectCommand, PrintsWhatItRecognisedAndWhatLooksWrong) {
  const ScratchFolder folder;
  folder.write("1.pgm", flat_pgm('a'));
  folder.write("2.heic", "x");
  const ProgramResult result = run_cairn({"inspect", folder.path()});
  EXPECT_EQ(result.exit_code, 0);
  EXPECT_THAT(result.out, HasSubstr("1 images, 32 x 20, radial (guessed)"));
  EXPECT_THAT(result.out, HasSubstr("skipped       2.heic"));
  EXPECT_THAT(result.err, HasSubstr("Convert it"));
}

TEST(InspectCommand, ItsJsonIsACalibration) {
  const ScratchFolder folder;
  folder.write("1.pgm", flat_pgm('a'));
  const std::string file = folder.write("found.json", run_cairn({"inspect", folder.path(), "--json"}).out);
  const Json json = Json::parse(run_cairn({"inspect", folder.path(), "--json", "--calib", file}).out);
  EXPECT_EQ(json["layout"], "images");
  EXPECT_EQ(json["cameras"][0]["source"], "given");
  EXPECT_EQ(json["warnings"], Json::array());
}

TEST(InspectCommand, DecodesEveryFrameOnRequest) {
  const ScratchFolder folder;
  folder.write("rgb.txt", "1.0 a.pgm\n1.1 b.pgm\n");
  folder.write("a.pgm", flat_pgm('a'));
  folder.write("b.pgm", flat_pgm('b').substr(0, 100));
  EXPECT_THAT(run_cairn({"inspect", folder.path(), "--decode"}).out, HasSubstr("b.pgm: is cut short"));
}

TEST(InspectCommand, BadInputExitsWithTwo) {
  const ScratchFolder folder;
  const ProgramResult result = run_cairn({"inspect", folder / "nothing"});
  EXPECT_EQ(result.exit_code, 2);
  EXPECT_THAT(result.err, HasSubstr("no such file or folder"));
}

}  // namespace
}  // namespace cairn
