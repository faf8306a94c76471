#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "pipelines/resume/work_folder.h"

namespace cairn {

constexpr const char* kInventoryName = "cairn-inventory.json";

/// The list of the files that cairn wrote into a run folder, with their hashes, and the only way to add or remove any.
/// Files come in parts, such as a stage's. Each part has a key, which names all that it was made from.
///
/// A file is listed before it appears and until it is gone, so at any moment all of cairn's files are on the list.
/// Nothing waits for the disk: what a power cut damages is found by its hash.
class Inventory {
 public:
  /// Changes nothing. In a run folder without a sound list, the files with a run's names count as cairn's, in no
  /// reusable part. Throws InputError for a folder of a newer format.
  Inventory(std::filesystem::path run_folder, const WorkFolder& work);

  /// Throws InputError unless this file, named from the run folder, may be written.
  void require_room_for(const std::string& name) const;
  bool lists(const std::filesystem::path& path) const;
  /// The same for a path from the run folder, which need not be there.
  bool lists_name(const std::string& name) const;

  bool has(const std::string& part) const { return parts_.contains(part); }
  bool has(const std::string& part, const std::string& key) const { return has(part) && parts_.at(part).key == key; }
  /// One hash over a part's files.
  std::string digest(const std::string& part) const;
  /// The digest that was given when the part was published.
  const std::string& source_of(const std::string& part) const { return parts_.at(part).source; }
  /// The name of a file that is not as it was published; empty if all are.
  std::string first_damaged(const std::string& part) const;

  /// Makes the work folder's drafts the files of a part, instead of those that it had.
  void publish(const std::string& part, const std::string& key, const std::string& source = {});
  /// Removes each part that does not have the key given for it here.
  void withdraw_all_but(const std::map<std::string, std::string>& keys);

 private:
  using Files = std::map<std::string, std::string>;  ///< Hashes by name. Files that do not repeat have none.
  struct Part {
    std::string key;
    std::string source;
    Files files;
  };

  bool read_list();
  void adopt_run_files();
  void save() const;
  bool holds_file(const std::string& name) const;
  void release(const std::string& name, const std::string& hash) const;

  std::filesystem::path folder_;
  const WorkFolder& work_;
  std::map<std::string, Part> parts_;
};

}  // namespace cairn
