// cairn_fuzz --target=NAME [libFuzzer's flags] CORPUS: scripts/fuzz runs it. With --seeds it fills CORPUS and ends.
// Without a target it lists them.
#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "base/files.h"
#include "fuzz/targets.h"
#include "tests/support/paths.h"

namespace {

const cairn::FuzzTarget* chosen_target = nullptr;

const std::filesystem::path& fuzzing_folder() {
  static const cairn::ScratchFolder folder;
  return folder.path();
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming,readability-non-const-parameter): libFuzzer sets these signatures.
extern "C" int LLVMFuzzerInitialize(int* count, char*** words) {
  const std::vector<std::string> arguments(*words, *words + *count);
  const auto is_given = [&](const std::string& flag) { return std::ranges::count(arguments, flag) > 0; };
  for (const cairn::FuzzTarget& target : cairn::fuzz_targets()) {
    if (is_given(fmt::format("--target={}", target.name))) chosen_target = &target;
  }
  if (chosen_target == nullptr) {
    for (const cairn::FuzzTarget& target : cairn::fuzz_targets()) fmt::print("{}\n", target.name);
    std::exit(*count == 1 ? EXIT_SUCCESS : EXIT_FAILURE);
  }
  if (!is_given("--seeds")) return 0;
  for (const std::string& seed : cairn::fuzz_seeds(chosen_target->name, fuzzing_folder())) {
    cairn::write_file(std::filesystem::path(arguments.back()) / cairn::hash_bytes(seed), seed);
  }
  std::exit(EXIT_SUCCESS);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen_target->read({reinterpret_cast<const char*>(data), size}, fuzzing_folder());
  return 0;
}
// NOLINTEND(readability-identifier-naming,readability-non-const-parameter)
