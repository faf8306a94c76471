#include "pipelines/resume/program_build.h"

#include <link.h>

#include <algorithm>
#include <cstring>
#include <span>

#include "base/files.h"

namespace cairn {
namespace {

/// The linker's hash of the whole file, if it is among these notes.
std::string_view build_id_among(std::string_view notes) {
  const auto padded = [](std::size_t size) { return (size + 3) / 4 * 4; };
  for (ElfW(Nhdr) note{}; notes.size() >= sizeof(note);) {
    std::memcpy(&note, notes.data(), sizeof(note));
    const std::size_t start = sizeof(note) + padded(note.n_namesz);
    if (start + note.n_descsz > notes.size()) break;
    if (note.n_type == NT_GNU_BUILD_ID && notes.substr(sizeof(note)).starts_with("GNU"))
      return notes.substr(start, note.n_descsz);
    notes.remove_prefix(std::min(notes.size(), start + padded(note.n_descsz)));
  }
  return {};
}

/// Stops at the program or shared library that holds this code.
int identify_own_binary(dl_phdr_info* binary, std::size_t /*size*/, void* result) {
  const auto own = reinterpret_cast<ElfW(Addr)>(&identify_own_binary);
  const std::span segments(binary->dlpi_phdr, binary->dlpi_phnum);
  const auto holds_own = [&](const ElfW(Phdr) & segment) {
    return segment.p_type == PT_LOAD && own - (binary->dlpi_addr + segment.p_vaddr) < segment.p_memsz;
  };
  if (std::ranges::none_of(segments, holds_own)) return 0;
  auto& [build_id, file] = *static_cast<std::pair<std::string, std::string>*>(result);
  if (*binary->dlpi_name != '\0') file = binary->dlpi_name;
  for (const ElfW(Phdr) & segment : segments) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers.
    const auto* start = reinterpret_cast<const char*>(binary->dlpi_addr + segment.p_vaddr);
    if (segment.p_type == PT_NOTE) build_id += build_id_among({start, segment.p_memsz});
  }
  return 1;
}

}  // namespace

const std::string& program_build() {
  static const std::string kBuild = [] {
    std::pair<std::string, std::string> id_and_file{"", "/proc/self/exe"};
    dl_iterate_phdr(identify_own_binary, &id_and_file);
    return id_and_file.first.empty() ? hash_file(id_and_file.second) : hash_bytes(id_and_file.first);
  }();
  return kBuild;
}

}  // namespace cairn
