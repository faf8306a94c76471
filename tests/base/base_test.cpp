#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/random.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

TEST(Parallel, SumsDoNotDependOnTheThreadCount) {
  const auto sum_on = [](int threads) {
    double sum = 0;
    const auto term = [](std::size_t i) { return Random(i).normal(1e6); };
    with_threads(threads, [&] { sum = parallel_sum(100'000, term, 100); });
    return sum;
  };
  EXPECT_EQ(sum_on(1), sum_on(5));
}

TEST(Parallel, TheFirstFailureIsTheOneReported) {
  const auto fail_from_seven = [](std::size_t i) {
    if (i >= 7) throw InputError(std::to_string(i));
  };
  EXPECT_THAT([&] { with_threads(4, [&] { parallel_for(1000, fail_from_seven); }); },
              testing::ThrowsMessage<InputError>(testing::StrEq("7")));
}

TEST(Parallel, BoundedLoopsKeepTheirBound) {
  std::atomic<int> running = 0;
  std::atomic<int> too_many = 0;
  const auto body = [&](std::size_t /*i*/) {
    if (++running > 2) ++too_many;
    hash_bytes(std::string(100'000, 'x'));
    --running;
  };
  with_threads(6, [&] { parallel_for_bounded(500, 2, body); });
  EXPECT_EQ(too_many, 0);
}

TEST(Files, NaturalOrderComparesNumbersByValue) {
  std::vector<std::string> names{"b1", "a10", "a2", "a02", "a", "a2x"};
  std::ranges::sort(names, natural_less);
  EXPECT_THAT(names, testing::ElementsAre("a", "a02", "a2", "a2x", "a10", "b1"));
}

TEST(Files, WritingReplacesFilesButNeverFolders) {
  const ScratchFolder folder;
  folder.write("new/file", "old");
  EXPECT_EQ(read_file(folder.write("new/file", "fresh")), "fresh");
  EXPECT_EQ(hash_file(folder / "new/file"), hash_bytes("fresh"));
  EXPECT_THROW(folder.write("new", "x"), InputError);
  EXPECT_THROW(read_file(folder / "new"), InputError);
  EXPECT_THROW(read_file(folder / "absent"), InputError);
}

TEST(Log, ACaptureKeepsWarningsAndEarlierLines) {
  const ScratchFolder folder;
  LogCapture capture;
  log_detail("before {}", 1);
  capture.copy_to(folder / "log.txt");
  log_warning("after");
  EXPECT_THAT(capture.warnings(), testing::ElementsAre("after"));
  EXPECT_THAT(read_file(folder / "log.txt"), testing::ContainsRegex("before 1.*warning: after"));
}

TEST(Progress, ShowsTheTimeLeft) {
  EXPECT_EQ(progress_text("work", 10, 30, 2, false), "work: 10/30, 4 s left");
  EXPECT_THAT(progress_text("work", 10, 30, 200, true), testing::ContainsRegex(R"(\[#{10} {20}\] 10/30, 7 min left)"));
}

}  // namespace
}  // namespace cairn
