#include <fmt/format.h>
#include <sys/wait.h>

#include <csignal>

#include "tests/cli/small_suites.h"

namespace cairn {
namespace {

using testing::HasSubstr;

/// A private Slurm of one node, whose arrays hold three tasks at most.
class OnSlurm : public SmallSuite {
 protected:
  void SetUp() override {
    constexpr int kUnavailable = 3;
    const int exit_code = shell(control("start") + " MaxArraySize=3");
    if (exit_code == kUnavailable) GTEST_SKIP() << said();
    ASSERT_EQ(exit_code, 0) << said();
  }
  void TearDown() override { EXPECT_EQ(shell(control("stop")), 0) << said(); }

  /// Runs in the scratch folder, and returns the exit code.
  int shell(const std::string& command) const {
    const int status = std::system(fmt::format("cd '{}' && ({}) >said 2>&1", folder.path().string(), command).c_str());
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  }
  std::string said() const { return read_file(folder / "said"); }

  /// Starts a bench whose job sends it `signal`, once.
  void run_bench_until(int signal) {
    add_script("peer", fmt::format(R"(if mkdir "$0/once"; then kill -{} $(cat "$0/id"); sleep 600; fi
                                      cp "$0/truth.txt" poses.txt)",
                                   signal));
    bench_with();
    const std::string program = std::filesystem::canonical("/proc/self/exe").parent_path() / "../cairn";
    const std::string start = R"(sh -c 'echo $$ >id; exec "$0" bench suite.json -o out --executor slurm')";
    EXPECT_EQ(shell(fmt::format("{} '{}'; exit $?", start, program)), 128 + signal) << said();
  }

  std::string running_jobs() const {
    EXPECT_EQ(shell("squeue --noheader --states=running,pending"), 0);
    return said();
  }

 private:
  static std::string control(const char* action) {
    return fmt::format("'{}' {} slurm", (source_folder() / "scripts/slurm-local").string(), action);
  }

  ScopedVariable configuration_{"SLURM_CONF", folder / "slurm/slurm.conf"};
};

TEST_F(OnSlurm, ASimulatedSuiteGivesTheLocalAccuracyTableThoughAJobIsKilled) {
  suite["seeds"] = 2;
  suite.erase("scoring");
  suite["inputs"] = Json::array({simulated_input()});
  suite["entries"].push_back({{"name", "cairn"}});
  // cairn again, behind a script. The first to find the file "armed" has its job cancelled once the run has begun.
  const std::string script = R"(/proc/$PPID/exe run "$1" -o run --sensors stereo &
      if rm "$0/armed"; then
        until [ -d run ]; do sleep 0.01; done; scancel "$SLURM_ARRAY_JOB_ID"_"$SLURM_ARRAY_TASK_ID"; sleep 600
      fi; wait $!)";
  suite["entries"].push_back(
      {{"name", "victim"}, {"command", {"sh", "-c", script, "{suite}", "{input}"}}, {"trajectory", "run"}});
  succeed(bench_with({}, "local"));
  folder.write("armed", "");
  const ProgramResult result = run_cairn(bench_with({"--executor", "slurm"}, "it's 100%a cluster"));
  ASSERT_EQ(result.exit_code, 0) << result.err;
  EXPECT_THAT(result.err, AllOf(HasSubstr(": 3 jobs"), HasSubstr("was lost, and is started again")));
  expect_same_accuracy("local", "it's 100%a cluster");
  const Json victim = rows("it's 100%a cluster/cost.json")[1];
  EXPECT_EQ(victim["counts"]["complete"], 2);
  EXPECT_EQ(victim["runs"][0]["attempts"].get<int>() + victim["runs"][1]["attempts"].get<int>(), 3);
  EXPECT_GT(victim["peak_memory_mb"]["min"].get<double>(), 1);
}

TEST_F(OnSlurm, ShardsGiveTheFilesOfALocalRun) {
  SimulationOptions photos = small_photos();
  photos.frames = 4;
  simulate(photos);
  succeed({"run", files.input, "-o", folder / "local"});
  const ProgramResult result = run_cairn(run_with({"--executor", "slurm", "--shards", "2"}));
  ASSERT_EQ(result.exit_code, 0) << result.err;
  EXPECT_THAT(result.err, HasSubstr("Slurm job array"));
  EXPECT_EQ(shell("diff --recursive --brief --exclude=log.txt --exclude=timings.json local run"), 0) << said();
}

TEST_F(OnSlurm, RetriesAJobThatVanishesButNotOneThatFails) {
  suite["seeds"] = 3;
  add_script("peer", R"(case $1 in 0) mkdir "$0/once" && kill -KILL $PPID;; 1) exit 4;; 2) sleep 600;; esac
                        cp "$0/truth.txt" poses.txt)");
  const ScopedVariable hiding_default("SQUEUE_STATES", "suspended");
  succeed(
      bench_with({"--executor", "slurm", "--slurm-file-delay", "0", "--timeout", "2", "--slurm-partition", "local"}));
  std::string fates;
  const Json runs = rows("out/cost.json")[0]["runs"];
  for (const Json& run : runs)
    fates += fmt::format("{} {}; ", run["status"].get<std::string>(), run["attempts"].dump());
  EXPECT_EQ(fates, "complete 2; failed 1; timed_out 1; ");
  EXPECT_THAT(refusal(bench_with({"--executor", "slurm", "--slurm-partition", "none", "--retry-failed"})),
              HasSubstr("invalid partition"));
}

TEST_F(OnSlurm, AnInterruptCancelsTheJobs) {
  run_bench_until(SIGTERM);
  EXPECT_EQ(running_jobs(), "");
}

TEST_F(OnSlurm, TheNextBenchCancelsTheJobsOfAKilledOne) {
  run_bench_until(SIGKILL);
  EXPECT_NE(running_jobs(), "");
  succeed(bench_with({"--executor", "slurm"}));
  EXPECT_EQ(rows()[0]["counts"]["complete"], 1);
  shell("squeue --noheader --states=cancelled");
  EXPECT_NE(said(), "");
}

}  // namespace
}  // namespace cairn
