#include "base/context.h"

#include <gmock/gmock.h>

#include <future>

#include "base/instruction_set.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/progress.h"

namespace cairn {
namespace {

TEST(Context, ParallelLoopsLogToTheirOwnCall) {
  const auto warnings_of = [](const std::string& name) {
    Context context;
    context.console.emplace();
    const ContextScope scope(context);
    const LogCapture capture;
    with_threads(3, [&] { parallel_for(300, [&](std::size_t /*i*/) { log_warning("{}", name); }); });
    return capture.warnings();
  };
  auto other = std::async(std::launch::async, warnings_of, "other");
  EXPECT_EQ(warnings_of("own"), std::vector<std::string>(300, "own"));
  EXPECT_EQ(other.get(), std::vector<std::string>(300, "other"));
  EXPECT_TRUE(owns_process());
}

TEST(Context, CancellingEndsALoopAfterTheTasksThatHaveBegun) {
  for (const int threads : {1, 3}) {
    std::atomic<bool> cancel = false;
    std::atomic<int> begun = 0;
    Context context;
    context.cancel = &cancel;
    const ContextScope scope(context);
    const auto task = [&](std::size_t /*i*/) {
      ++begun;
      cancel = true;
    };
    EXPECT_THROW(with_threads(threads, [&] { parallel_for(1000, task); }), Cancelled);
    EXPECT_LE(begun, threads);
  }
}

TEST(Context, IsToldWhereWorkBeginsAndEnds) {
  std::vector<std::size_t> told;
  Context context;
  context.progress = [&](const std::string& /*work*/, std::size_t done, std::size_t /*total*/) {
    told.push_back(done);
  };
  const ContextScope scope(context);
  Progress("counting", 5).advance(5);
  EXPECT_THAT(told, testing::ElementsAre(0, 5));
}

TEST(InstructionSet, HasTheNamesOfTheManual) {
  EXPECT_EQ(instruction_set_named("AVX2"), InstructionSet::kAvx2);
  EXPECT_EQ(instruction_set_named("portable"), InstructionSet::kPortable);
  EXPECT_EQ(instruction_set_named("sse9"), std::nullopt);
  EXPECT_LE(kernel_instruction_set, processor_instruction_set());
}

}  // namespace
}  // namespace cairn
