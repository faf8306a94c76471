#include "cli/command.h"
#include "pipelines/cluster/task_files.h"

namespace cairn {
namespace {

class WorkerCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("FOLDER", folder_, "The job array's folder").required();
    flags.add("TASK", task_, "The task's index").required();
  }
  void run() override { run_array_task(folder_, task_); }
  bool is_internal() const override { return true; }

 private:
  std::filesystem::path folder_;
  int task_ = 0;
};

const bool kWorkerRegistered = register_command<WorkerCommand>("worker", "What --executor slurm starts on each node");

}  // namespace
}  // namespace cairn
