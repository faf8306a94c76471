#include "cli/command.h"
#include "pipelines/cluster/shards.h"

namespace cairn {
namespace {

class ShardCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("ORDER", order_, "The file in which the run describes its shards").required();
    flags.add("SHARD", shard_, "The shard's index").required();
  }
  void run() override { run_shard(order_, shard_); }
  bool is_internal() const override { return true; }

 private:
  std::filesystem::path order_;
  int shard_ = 0;
};

const bool kShardRegistered = register_command<ShardCommand>("shard", "What cairn run starts for each of its shards");

}  // namespace
}  // namespace cairn
