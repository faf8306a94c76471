#include "pipelines/cluster/shards.h"

#include "base/files.h"
#include "base/statistics.h"
#include "pipelines/resume/program_build.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/resume/run_plan.h"
#include "pipelines/run/run_inputs.h"
#include "pipelines/stages/stages.h"
#include "scene/empty_map.h"
#include "store/map_file.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr BinaryFormat kShardOrderFormat{"cairnshd", 1};

/// What all shards of one stage are told: either frames or pairs. The map follows it in its file.
struct ShardOrder {
  int shards = 1;
  std::vector<int> frames;
  std::vector<std::string> frame_keys;
  ViewIndices pairs;
  std::string units_folder;
  std::string units_context;
  std::vector<std::string> settings;  ///< "KEY=VALUE"
  RunOptions run;                     ///< Only its inputs and its output.
};

void path_field(BinaryWriter& file, const fs::path& path) { file(path.native()); }

void path_field(BinaryReader& file, fs::path& path) {
  std::string text;
  file(text);
  path = text;
}

void shard_order_fields(auto& file, ShardOrder& order) {
  file(order.shards, order.frames, order.units_folder, order.units_context);
  file.list(order.pairs, [&](auto& pair) { file(pair.first, pair.second); });
  for (auto* texts : {&order.frame_keys, &order.settings}) file.list(*texts, [&](std::string& text) { file(text); });
  InputOptions& input = order.run.input;
  file(input.calibration, input.sensors, input.frames, input.depth_units_per_m);
  file.list(input.topics, [&](std::string& topic) { file(topic); });
  for (fs::path* path : {&input.imu_file, &input.imu_calibration, &input.masks, &order.run.output})
    path_field(file, *path);
  file.list(order.run.inputs, [&](fs::path& path) { path_field(file, path); });
}

int shard_count(const RunOptions& options, int units, int units_per_shard) {
  constexpr int kMostShards = 200;
  const int wanted = options.shards > 0 ? options.shards : std::min(kMostShards, 1 + (units - 1) / units_per_shard);
  return std::min(wanted, units);
}

std::vector<Job> shard_jobs(const ExecutorOptions& executor, const fs::path& order_file, int shards) {
  const fs::path program = executor.slurm.worker.empty() ? own_program() : executor.slurm.worker;
  std::vector<Job> jobs(shards);
  for (int shard = 0; shard < shards; ++shard) {
    jobs[shard].arguments = {
        program, "shard", order_file, std::to_string(shard), "--threads", std::to_string(executor.slurm.cpus_per_job)};
    jobs[shard].log = order_file.parent_path() / fmt::format("{}.log", shard);
  }
  return jobs;
}

void run_shard_order(ShardOrder order, const RunState& state, UnitStore& store) {
  const RunOptions& options = *state.work.options;
  const fs::path folder = fs::absolute(state.work.folder);
  order.units_folder = fs::absolute(state.work.units());
  order.units_context = store.context();
  order.run = options;
  for (const auto& [name, value] : setting_values(state.settings))
    order.settings.push_back(fmt::format("{}={}", name, value));
  BinaryWriter file(kShardOrderFormat);
  file(program_build());
  shard_order_fields(file, order);
  write_map(file, state.map);
  // Named by its contents, so that a job which outlives its run never reads another's.
  const fs::path order_file = folder / file.hash() / "order.bin";
  file.save(order_file);

  const bool describes = order.pairs.empty();
  log_info("{} {} go to {} shards", order.frames.size() + order.pairs.size(), describes ? "frames" : "pairs",
           order.shards);
  const std::vector<Job> jobs = shard_jobs(options.executor, order_file, order.shards);
  Progress progress(describes ? "feature shards" : "matching shards", jobs.size());
  const std::vector<JobResult> results =
      run_jobs(jobs, options.executor, folder / "queue", [&](std::size_t, const JobResult&) { progress.advance(); });
  for (std::size_t shard = 0; shard < jobs.size(); ++shard) {
    if (results[shard].outcome == JobOutcome::kSucceeded) continue;
    throw std::runtime_error(
        fmt::format("shard {} {}. See {}, then run the same command again: finished shards are kept.", shard,
                    describe(results[shard]), jobs[shard].log.string()));
  }
  store.rescan();
}

template <typename Item>
std::vector<Item> share_of(const std::vector<Item>& items, int shard, int shards) {
  return {items.begin() + items.size() * shard / shards, items.begin() + items.size() * (shard + 1) / shards};
}

void describe_shard(const ShardOrder& order, int shard, Map& map, const Settings& settings, UnitStore& store) {
  const std::vector<Recording> recordings = open_inputs(order.run, settings);
  if (!std::ranges::equal(empty_map_of(recordings).views, map.views, {}, &View::name, &View::name))
    throw InputError(order.run.inputs[0], "has other images here than the run found", "Run again once it holds still");
  MapImages images(recordings, settings.image_memory_bytes());
  make_keyframe_units(map, share_of(order.frames, shard, order.shards), images, settings.features,
                      {store, order.frame_keys});
}

}  // namespace

bool uses_shards(const RunOptions& options) { return options.executor.uses_slurm() || options.shards > 0; }

// A shard should take long enough to be worth a place in a queue: some tens of seconds on one core.
void describe_in_shards(const RunState& state, const std::vector<int>& frames, UnitStore& store) {
  constexpr int kPhotosPerShard = 100;
  constexpr int kTrackedKeyframesPerShard = 2000;
  ShardOrder order;
  order.shards = shard_count(*state.work.options, count_of(frames),
                             state.map.is_tracked(frames[0]) ? kTrackedKeyframesPerShard : kPhotosPerShard);
  order.frames = frames;
  order.frame_keys = state.work.plan->frame_keys;
  run_shard_order(std::move(order), state, store);
}

void match_in_shards(const RunState& state, const ViewIndices& pairs, UnitStore& store) {
  constexpr int kPairsPerShard = 1000;
  ShardOrder order;
  order.shards = shard_count(*state.work.options, count_of(pairs), kPairsPerShard);
  order.pairs = pairs;
  run_shard_order(std::move(order), state, store);
}

void run_shard(const fs::path& order_file, int shard) {
  BinaryReader file(order_file, kShardOrderFormat);
  std::string build;
  file(build);
  if (build != program_build())
    throw InputError(order_file, "was written by another build of cairn", "Use one build on all nodes");
  ShardOrder order;
  shard_order_fields(file, order);
  if (shard < 0 || shard >= order.shards)
    throw InputError(order_file, fmt::format("has no shard {}", shard), fmt::format("Give 0 to {}", order.shards - 1));
  Map map = read_map(file);
  const Settings settings = resolve_settings({}, order.settings);
  // A folder of its own spares it the reading of all other shards' units.
  UnitStore store(
      fs::path(order.units_folder) / (order_file.parent_path().filename().string() + "-" + std::to_string(shard)),
      order.units_context);
  if (order.pairs.empty()) {
    describe_shard(order, shard, map, settings, store);
  } else {
    read_descriptors(order.run.output / features_stage().folder() / kDescriptorsName, map);
    match_pairs(map, share_of(order.pairs, shard, order.shards), settings.matches.descriptors, {store});
  }
  store.flush();
}

}  // namespace cairn
