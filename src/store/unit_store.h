#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>

#include "base/progress.h"
#include "store/binary_archive.h"

namespace cairn {

/// An interruption loses about this much work. The clock decides what is on disk meanwhile, and never a result.
constexpr double kSaveIntervalS = 10;

/// The results of small independent pieces of work, such as one image's features, each under a key that names all it
/// depends on. They reach the folder in packs, now and then, so a short run writes none. Any number of processes may
/// fill one folder. Thread-safe.
class UnitStore {
 public:
  enum class Keeps : std::uint8_t { kUnsaved, kAll };

  /// Finds the units of the undamaged packs in and below the folder. `context` is what all units depend on, beside
  /// their keys.
  UnitStore(std::filesystem::path folder, std::string context, Keeps keeps = Keeps::kUnsaved);

  const std::string& context() const { return context_; }
  /// Finds the packs that others have added since.
  void rescan();
  bool has(const std::string& key) const;

  /// Reads the unit if there is one, and otherwise calls `make` and keeps the unit. `fields(file)` is its layout.
  void read_or_make(const std::string& key, const auto& fields, const auto& make) {
    if (read(key, fields)) return;
    make();
    add(key, fields);
  }

  bool read(const std::string& key, const std::function<void(BinaryReader&)>& fields);
  void add(const std::string& key, const std::function<void(BinaryWriter&)>& fields);

  /// Writes the units that are not in the folder yet.
  void flush();
  /// With Keeps::kAll: one pack of every unit that was read or added. Its bytes depend on nothing but those units.
  void save_all(const std::filesystem::path& path) const;

 private:
  using Units = std::map<std::string, std::string>;
  struct Place {
    std::filesystem::path pack;
    std::size_t offset;
    std::size_t size;
  };

  void index_pack(const std::filesystem::path& path);
  Units take_unsaved();
  void save_pack(const Units& units) const;

  std::filesystem::path folder_;
  std::string context_;
  Keeps keeps_;
  mutable std::mutex mutex_;
  std::set<std::filesystem::path> packs_;
  std::map<std::string, Place> places_;
  Units all_;
  Units unsaved_;
  std::size_t unsaved_bytes_ = 0;
  Stopwatch since_save_;
};

}  // namespace cairn
