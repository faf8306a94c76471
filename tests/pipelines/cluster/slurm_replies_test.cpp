#include <fmt/format.h>
#include <gmock/gmock.h>

#include "base/files.h"
#include "pipelines/cluster/executor.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

/// Stand-ins for Slurm's commands. Tasks run when squeue is first asked for them on the right cluster.
class ScriptedSlurm : public testing::Test {
 protected:
  ScriptedSlurm() { setenv("PATH", (folder.path().string() + ":" + path_).c_str(), 1); }
  ~ScriptedSlurm() override { setenv("PATH", path_.c_str(), 1); }

  /// `reply` ends sbatch. It has the array's size in $size and its id in $id, and calls `accept` to queue it.
  void run_five_jobs(const std::string& reply, const std::string& cluster_flag = "") {
    add_command("scontrol", "echo MaxArraySize = 1001");
    add_command("scancel", "echo \"$*\" >>cancelled");
    add_command("sbatch", R"sh(echo >>submissions; id=$(wc -l <submissions)
        for word; do case $word in --array=*) size=$((${word##*-} + 1));; esac; folder=$word; done
        accept() { for task in $(seq 0 $((size - 1))); do echo "$id $task $folder" >>queue; done; }
        )sh" + reply);
    add_command("squeue", fmt::format(R"sh(case "$*" in *"{}"*) ;; *) exit 0;; esac
        touch queue; while read id task folder; do echo $id $task None; '{}' worker "$folder" $task; done <queue; : >queue)sh",
                                      cluster_flag, cairn_program().string()));
    std::vector<Job> jobs(5);
    for (int i = 0; i < 5; ++i)
      jobs[i] = {{"sh", "-c", fmt::format("echo {} >>\"$0/ran\"", i), folder.path()}, folder / fmt::format("log{}", i)};
    options.executor = "slurm";
    options.slurm.file_delay_s = 0;
    for (const JobResult& result : run_jobs(jobs, options, folder / "arrays"))
      EXPECT_EQ(std::pair(result.outcome, result.attempts), std::pair(JobOutcome::kSucceeded, 1));
    EXPECT_EQ(read_file(folder / "ran"), "0\n1\n2\n3\n4\n");
  }

  ScratchFolder folder;
  ExecutorOptions options;

 private:
  static std::filesystem::path cairn_program() {
    return std::filesystem::canonical("/proc/self/exe").parent_path().parent_path() / "cairn";
  }

  void add_command(const std::string& name, const std::string& script) const {
    std::filesystem::permissions(folder.write(name, "#!/bin/sh\ncd \"$(dirname \"$0\")\"\n" + script + "\n"),
                                 std::filesystem::perms::owner_all);
  }

  std::string path_ = std::getenv("PATH");
};

TEST_F(ScriptedSlurm, JobsGoInWavesUnderASubmitLimit) {
  run_five_jobs(
      "if [ $((size + $(cat queue | wc -l))) -gt 2 ]; then echo QOSMaxSubmitJobPerUserLimit; exit 1; fi; accept; echo "
      "$id");
}

TEST_F(ScriptedSlurm, AnArrayThatArrivedDespiteATimeOutIsNotDoubled) {
  run_five_jobs("accept; echo Socket timed out on send/recv operation; exit 1");
  EXPECT_EQ(read_file(folder / "submissions"), "\n");
}

TEST_F(ScriptedSlurm, OneThatDidNotIsSubmittedAgain) {
  run_five_jobs("if [ $id = 1 ]; then echo Socket timed out on send/recv operation; exit 1; fi; accept; echo $id");
  EXPECT_EQ(read_file(folder / "submissions"), "\n\n");
}

TEST_F(ScriptedSlurm, JobsAreFollowedOnTheirCluster) {
  run_five_jobs("accept; echo \"$id;other\"", "--clusters=other");
}

TEST_F(ScriptedSlurm, ARefusalThatNoWaitingMendsEndsThemOnTheNamedCluster) {
  options.slurm.arguments = {"-M", "far"};
  EXPECT_THAT(
      error_of([&] { run_five_jobs("echo 'violates policy (job submit limit, size and/or time limits)'; exit 1"); }),
      HasSubstr("violates policy"));
  EXPECT_THAT(read_file(folder / "cancelled"), HasSubstr("--clusters=far"));
}

}  // namespace
}  // namespace cairn
