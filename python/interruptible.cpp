#include "python/interruptible.h"

#include <chrono>
#include <future>
#include <mutex>
#include <optional>
#include <utility>

#include "python/values.h"

namespace cairn::python {
namespace {

/// What the work has to say, until the thread that may call Python collects it.
class Mailbox {
 public:
  struct Letter {
    std::string text;
    std::optional<std::pair<std::size_t, std::size_t>> progress;
  };

  void post(Letter letter) {
    const std::lock_guard lock(mutex_);
    letters_.push_back(std::move(letter));
  }

  void deliver(const py::object& log, const py::object& progress) {
    for (const Letter& letter : collect()) {
      if (letter.progress) {
        progress(text_of(letter.text), letter.progress->first, letter.progress->second);
      } else {
        log(text_of(letter.text));
      }
    }
  }

 private:
  std::vector<Letter> collect() {
    const std::lock_guard lock(mutex_);
    return std::exchange(letters_, {});
  }

  std::mutex mutex_;
  std::vector<Letter> letters_;
};

bool ends_soon(const std::future<void>& work) {
  constexpr std::chrono::milliseconds kPollingInterval(30);
  const py::gil_scoped_release released;
  return work.wait_for(kPollingInterval) == std::future_status::ready;
}

}  // namespace

void interruptibly(const py::dict& options, const std::function<void(const api::Call&)>& work) {
  const py::object log = options["log"];
  const py::object progress = options["progress"];
  const py::object event = options["cancel"];
  Mailbox mailbox;
  std::atomic<bool> cancel = false;
  api::Call call{.cancel = &cancel};
  take(options, "threads", call.threads);
  if (!log.is_none()) call.log = [&](const std::string& line) { mailbox.post({line, std::nullopt}); };
  if (!progress.is_none()) {
    call.progress = [&](const std::string& name, std::size_t done, std::size_t total) {
      mailbox.post({name, std::pair(done, total)});
    };
  }
  std::future<void> running = std::async(std::launch::async, [&] { work(call); });
  try {
    for (bool has_ended = false; !has_ended;) {
      if (!event.is_none() && event.attr("is_set")().cast<bool>()) cancel = true;
      has_ended = ends_soon(running);
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      mailbox.deliver(log, progress);
    }
  } catch (const std::exception&) {
    cancel = true;
    while (!ends_soon(running)) {
    }
    throw;
  }
  running.get();
}

}  // namespace cairn::python
