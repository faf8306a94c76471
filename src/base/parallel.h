#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace cairn {

constexpr int kMaxThreads = 1024;

/// How many threads a parallel loop that starts here can use.
int thread_count();

/// Runs `work` with its parallel loops on `threads` threads; 0 means one a core.
void with_threads(int threads, const std::function<void()>& work);

/// Calls `body(begin, end)` on consecutive chunks of [0, count). The chunks do not depend on the thread count, so
/// results repeat as long as each chunk writes only its own outputs. If chunks throw, the first one's error is
/// rethrown.
void parallel_chunks(std::size_t count, std::size_t chunk_size,
                     const std::function<void(std::size_t, std::size_t)>& body);

/// Calls `body(i)` for each i in [0, count).
template <typename Body>
void parallel_for(std::size_t count, const Body& body, std::size_t chunk_size = 1) {
  parallel_chunks(count, chunk_size, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) body(i);
  });
}

/// The values `body(i)`, in order.
template <typename Body>
auto parallel_map(std::size_t count, const Body& body, std::size_t chunk_size = 1) {
  using Value = decltype(body(count));
  static_assert(!std::is_same_v<Value, bool>, "threads cannot share a vector<bool>");
  std::vector<Value> values(count);
  parallel_for(
      count, [&](std::size_t i) { values[i] = body(i); }, chunk_size);
  return values;
}

/// The sum of `body(i)`, added up in an order that does not depend on the thread count.
template <typename Body>
double parallel_sum(std::size_t count, const Body& body, std::size_t chunk_size) {
  std::vector<double> sums((count + chunk_size - 1) / chunk_size);
  parallel_chunks(count, chunk_size, [&](std::size_t begin, std::size_t end) {
    double sum = 0;
    for (std::size_t i = begin; i < end; ++i) sum += body(i);
    sums[begin / chunk_size] = sum;
  });
  double total = 0;
  for (const double sum : sums) total += sum;
  return total;
}

/// Like parallel_for, with at most `max_in_flight` calls running at once: for bodies that hold much memory.
void parallel_for_bounded(std::size_t count, std::size_t max_in_flight, const std::function<void(std::size_t)>& body);

}  // namespace cairn
