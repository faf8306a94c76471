#include "pipelines/cluster/executor.h"

#include <gmock/gmock.h>

#include <csignal>
#include <thread>

#include "base/files.h"
#include "pipelines/cluster/slurm.h"
#include "pipelines/suites/placeholders.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

class LocalJobs : public testing::Test {
 protected:
  /// The script gets the scratch folder as $0.
  Job script_job(const std::string& script, double timeout_s = 0) {
    return {{"sh", "-c", script, folder.path()}, folder / ("log" + std::to_string(made_++)), timeout_s};
  }

  std::vector<JobResult> run(const std::vector<Job>& jobs) const { return run_jobs(jobs, options, folder / "queue"); }

  /// Waits until the process whose id a job left in the file "id" is gone, or a zombie.
  bool noted_process_ends() const {
    const std::filesystem::path program = "/proc/" + std::to_string(std::stoi(read_file(folder / "id"))) + "/exe";
    for (int i = 0; i < 1000 && std::filesystem::exists(program); ++i) {
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return !std::filesystem::exists(program);
  }

  ScratchFolder folder;
  ExecutorOptions options;

 private:
  int made_ = 0;
};

TEST_F(LocalJobs, TellOutcomesApartAndRetryOnlyLostOnes) {
  options.jobs_at_once = 3;
  const std::vector<Job> jobs{script_job("echo out; echo err >&2"),
                              script_job("exit 3"),
                              script_job("ulimit -c 0; kill -SEGV $$"),
                              script_job("kill -KILL $$"),
                              script_job(R"(if mkdir "$0/once"; then kill -TERM $$; fi)"),
                              {{"no-such-program"}, folder / "log"}};
  const std::vector<JobResult> results = run(jobs);
  const std::vector<std::pair<JobOutcome, int>> expected{{JobOutcome::kSucceeded, 1}, {JobOutcome::kFailed, 1},
                                                         {JobOutcome::kCrashed, 1},   {JobOutcome::kLost, 3},
                                                         {JobOutcome::kSucceeded, 2}, {JobOutcome::kFailed, 1}};
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    EXPECT_EQ(std::pair(results[i].outcome, results[i].attempts), expected[i]) << i;
  }
  EXPECT_EQ(read_file(jobs[0].log), "out\nerr\n");
  EXPECT_EQ(describe(results[1]), "exited with code 3");
  EXPECT_THAT(read_file(jobs[5].log), HasSubstr("no-such-program cannot be started"));
}

TEST_F(LocalJobs, PassArgumentsWithoutAShell) {
  run({{{"printf", "%s|", "a b", "$HOME;*", "", "\xff'"}, folder / "log"}});
  EXPECT_EQ(read_file(folder / "log"), "a b|$HOME;*||\xff'|");
}

TEST_F(LocalJobs, StartEachAttemptInAnEmptyFolder) {
  Job job = script_job(R"(ls; touch left-behind; if mkdir "$0/once" 2>/dev/null; then kill $$; fi)");
  job.own_folder = folder / "own";
  EXPECT_EQ(run({job})[0].attempts, 2);
  EXPECT_EQ(read_file(job.log), "");
  EXPECT_TRUE(exists(folder / "own/left-behind"));
}

TEST_F(LocalJobs, StopAJobWithItsChildrenAtItsTimeLimit) {
  const JobResult result = run({script_job(R"(sleep 600 & echo $! >"$0/id"; wait)", 1)})[0];
  EXPECT_EQ(result.outcome, JobOutcome::kTimedOut);
  EXPECT_GE(result.wall_time_s, 1);
  EXPECT_TRUE(noted_process_ends());
}

TEST_F(LocalJobs, MeasureTheMemoryOfTheJobAndNotTheCallersPeak) {
  constexpr std::size_t kCallersBytes = 300 << 20;
  EXPECT_EQ(hash_bytes(std::string(kCallersBytes, 'x')).size(), 16);
  const std::vector<JobResult> results =
      run({script_job("true"), script_job("dd if=/dev/zero of=/dev/null bs=100M count=1; true")});
  EXPECT_LT(results[0].peak_memory_mb, 90);
  EXPECT_NEAR(results[1].peak_memory_mb, 105, 10);
}

TEST_F(LocalJobs, EndBeforeAnInterruptTakesItsCourse) {
  static volatile std::sig_atomic_t received = 0;
  const auto before = std::signal(SIGTERM, [](int signal) { received = signal; });
  const Job job = script_job(R"(sleep 600 & echo $! >"$0/id"; kill -TERM $PPID; wait)");
  EXPECT_EQ(error_of<std::runtime_error>([&] { run({job}); }), "interrupted");
  std::signal(SIGTERM, before);
  EXPECT_EQ(received, SIGTERM);
  EXPECT_TRUE(noted_process_ends());
}

TEST(SlurmConfiguration, LimitsTheSizeOfArrays) {
  EXPECT_EQ(largest_slurm_array("MailProg = /bin/mail\nMaxArraySize            = 40\nMaxJobCount = 9\n"), 40);
  EXPECT_EQ(largest_slurm_array("MaxArraySize = 40\nSchedulerParameters = defer,max_array_tasks=7,x=1\n"), 7);
  EXPECT_THAT(error_of([] { largest_slurm_array("MaxArraySize = 0\n"); }), HasSubstr("no job arrays"));
}

TEST(Placeholders, FillNamesOnceAndLeaveOtherBracesAlone) {
  const PlaceholderValues values{{"a", "{b}"}, {"b", "2"}};
  EXPECT_EQ(fill_placeholders("{a}/{b}{b}", values), "{b}/22");
  EXPECT_EQ(fill_placeholders(R"({} {"k": {b}} {{a}} {print $1} {)", values), R"({} {"k": 2} {a} {print $1} {)");
  EXPECT_THAT(placeholders_in("{a}{{b}}{c_1}"), testing::ElementsAre("a", "c_1"));
}

}  // namespace
}  // namespace cairn
