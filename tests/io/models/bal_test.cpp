#include "io/models/bal.h"

#include <gmock/gmock.h>

#include "base/files.h"
#include "io/text/bzip2.h"
#include "tests/support/bal_problems.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

TEST(Bal, ReadsBackExactlyPlainAndCompressed) {
  const ScratchFolder folder;
  const BalProblem problem = generated_bal(1, 20, 2000);
  for (const char* name : {"a.txt", "a.txt.bz2"}) {
    write_bal(folder / name, problem);
    EXPECT_TRUE(read_bal(folder / name) == problem) << name;
  }
  EXPECT_EQ(read_bzip2(folder / "a.txt.bz2"), read_file(folder / "a.txt"));
}

TEST(Bal, ReadsAnyLayoutOfLinesAndSeveralStreams) {
  const ScratchFolder folder;
  write_bzip2(folder / "head", "1 1 1\r\n0 0 1.5e+00 -2\r\n");
  write_bzip2(folder / "tail", "1 2 3 4 5 6 7 8 9\r\n\r\n10 11\r\n12");
  const BalProblem problem = read_bal(folder.write("both", read_file(folder / "head") + read_file(folder / "tail")));
  EXPECT_EQ(problem.observations.at(0).pixel, Vec2(1.5, -2));
  EXPECT_EQ(problem.cameras.at(0)[8], 9);
  EXPECT_EQ(problem.points.at(0), Vec3(10, 11, 12));
}

TEST(Bal, NamesWhatIsWrong) {
  const ScratchFolder folder;
  const auto fault = [&](const std::string& text) { return error_of([&] { read_bal(folder.write("p.txt", text)); }); };
  const std::string values = "0 0 0 0 0 -5 500 0 0\n0 0 0\n";
  EXPECT_THAT(fault(""), HasSubstr("is empty"));
  EXPECT_THAT(fault("2000000000 2000000000 2000000000\n0 0 1 1\n"), HasSubstr("p.txt:1: the header's"));
  EXPECT_THAT(fault("1 1 1\n0 0 1 1\n" + values + "7\n"), HasSubstr("need 16 values, but 17 follow"));
  EXPECT_THAT(fault("1 -1 1\n"), HasSubstr("number of points is -1"));
  EXPECT_THAT(fault("1 1 1\n0 1 1 1\n" + values), HasSubstr("p.txt:2: the point is 1"));
  EXPECT_THAT(fault("1 1 1\n0 0 1 nan\n" + values), HasSubstr("p.txt:2: column 4"));
  write_bal(folder / "a.bz2", generated_bal(1));
  std::string packed = read_file(folder / "a.bz2");
  EXPECT_THAT(fault(packed.substr(0, 500)), HasSubstr("cut short"));
  packed[500] ^= 1;
  EXPECT_THAT(fault(packed), HasSubstr("damaged"));
}

}  // namespace
}  // namespace cairn
