#include "base/parallel.h"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <optional>

#include "base/context.h"
#include "base/instruction_set.h"

namespace cairn {
namespace {

/// Runs tasks [0, count) on up to `workers` threads, handing them out in order.
void run_tasks(std::size_t count, std::size_t workers, const std::function<void(std::size_t)>& task) {
  workers = std::min({workers, count, static_cast<std::size_t>(thread_count())});
  if (workers <= 1) {
    for (std::size_t i = 0; i < count; ++i) {
      stop_if_cancelled();
      task(i);
    }
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::mutex mutex;
  std::size_t first_failed = count;
  std::exception_ptr failure;
  Context& context = current_context();
  const auto work = [&](std::size_t /*worker*/) {
    const ContextScope scope(context);
    for (std::size_t i = next++; i < count; i = next++) {
      try {
        stop_if_cancelled();
        task(i);
      } catch (...) {
        next = count;
        const std::lock_guard lock(mutex);
        if (i < first_failed) failure = std::current_exception();
        first_failed = std::min(first_failed, i);
      }
    }
  };
  // Isolation keeps a waiting thread from starting an outer loop's task in the middle of this one.
  tbb::this_task_arena::isolate([&] { tbb::parallel_for(std::size_t{0}, workers, work, tbb::simple_partitioner()); });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace

int thread_count() { return tbb::this_task_arena::max_concurrency(); }

void with_threads(int threads, const std::function<void()>& work) {
  check_instruction_cap();
  if (threads <= 0) threads = tbb::info::default_concurrency();
  // The process has one thread a core unless it asks for more. The lowest limit wins, so a host's own stays.
  std::optional<tbb::global_control> more_than_cores;
  if (threads > tbb::info::default_concurrency())
    more_than_cores.emplace(tbb::global_control::max_allowed_parallelism, threads);
  Context& context = current_context();
  tbb::task_arena(threads).execute([&] {
    const ContextScope scope(context);
    work();
  });
}

void parallel_chunks(std::size_t count, std::size_t chunk_size,
                     const std::function<void(std::size_t, std::size_t)>& body) {
  const std::size_t chunks = (count + chunk_size - 1) / chunk_size;
  run_tasks(chunks, chunks,
            [&](std::size_t chunk) { body(chunk * chunk_size, std::min(count, (chunk + 1) * chunk_size)); });
}

void parallel_for_bounded(std::size_t count, std::size_t max_in_flight, const std::function<void(std::size_t)>& body) {
  run_tasks(count, max_in_flight, body);
}

}  // namespace cairn
