#include "pipelines/resume/inventory.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/json.h"
#include "base/log.h"
#include "base/parallel.h"
#include "io/text/json_file.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/run/saved_run.h"
#include "pipelines/stages/stage.h"
#include "store/map_file.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr int kInventoryVersion = 1;

void refuse_newer_stage_file(const fs::path& path) {
  if (path.extension() == ".bin") refuse_newer_map_file(path);
  if (path.filename() == kFiguresName) refuse_newer_json(path, json_object_in(path), kRunFormatVersion);
}

bool stays_in_its_folder(const fs::path& name) {
  return name.is_relative() && name.has_filename() && std::ranges::find(name, "..") == name.end();
}

/// The file itself, if it is no regular one, or a folder above it that is no folder. Links count as neither.
fs::path irregular_step_to(const fs::path& folder, const fs::path& name) {
  fs::path path = folder;
  for (auto step = name.begin(); step != name.end();) {
    std::error_code ignored;
    const fs::file_status status = fs::symlink_status(path /= *step, ignored);
    if (!fs::exists(status)) break;
    if (++step == name.end() ? !fs::is_regular_file(status) : !fs::is_directory(status)) return path;
  }
  return {};
}

void set_edited_file_aside(const fs::path& path) {
  fs::path aside;
  for (int number = 1; aside.empty() || fs::exists(fs::symlink_status(aside)); ++number) {
    const std::string mark = number == 1 ? ".edited" : fmt::format(".edited-{}", number);
    aside = path.parent_path() / (path.stem().string() + mark + path.extension().string());
  }
  move_file(path, aside);
  log_info("{} was changed after cairn wrote it, and is kept as {}", path.string(), aside.filename().string());
}

}  // namespace

Inventory::Inventory(fs::path run_folder, const WorkFolder& work) : folder_(std::move(run_folder)), work_(work) {
  const bool has_manifest = is_run_folder(folder_);
  if (has_manifest)
    refuse_newer_json(folder_ / "manifest.json", json_object_in(folder_ / "manifest.json"), kRunFormatVersion);
  if (!read_list() && has_manifest) adopt_run_files();
  if (!irregular_step_to(folder_, kInventoryName).empty() || (parts_.empty() && holds_file(kInventoryName)))
    require_room_for(kInventoryName);
  for (const auto& [unused, part] : parts_) {
    for (const auto& [name, hash] : part.files) refuse_newer_stage_file(folder_ / name);
  }
}

bool Inventory::read_list() {
  const Json list = json_object_in(folder_ / kInventoryName);
  refuse_newer_json(folder_ / kInventoryName, list, kInventoryVersion);
  try {
    if (list.at("xxh3") != hash_bytes(list.at("parts").dump())) return false;
    for (const auto& [name, part] : list.at("parts").items()) {
      Part& read = parts_[name] = {part.at("key"), part.at("source"), part.at("files")};
      std::erase_if(read.files, [](const auto& file) { return !stays_in_its_folder(file.first); });
    }
    return true;
  } catch (const Json::exception&) {
    parts_.clear();
    return false;
  }
}

void Inventory::adopt_run_files() {
  const Json manifest = json_object_in(folder_ / "manifest.json");
  const auto was_taken = [&](const Stage& stage) {
    return stage.switch_in_manifest != nullptr ? json_at(manifest, stage.switch_in_manifest) == true
                                               : holds_file(stage.folder() / kFiguresName);
  };
  for (const std::string& name : run_files_in(folder_, was_taken)) {
    if (holds_file(name)) parts_[name == "manifest.json" ? "manifest" : "unlisted"].files[name] = "";
  }
}

void Inventory::save() const {
  Json parts = Json::object();
  for (const auto& [name, part] : parts_)
    parts[name] = {{"key", part.key}, {"source", part.source}, {"files", part.files}};
  const fs::path draft = work_.drafts() / kInventoryName;
  write_json(draft, {{"format_version", kInventoryVersion}, {"xxh3", hash_bytes(parts.dump())}, {"parts", parts}});
  move_file(draft, folder_ / kInventoryName);
}

bool Inventory::lists_name(const std::string& name) const {
  return std::ranges::any_of(parts_, [&](const auto& part) { return part.second.files.contains(name); });
}

bool Inventory::lists(const fs::path& path) const {
  for (const auto& [unused, part] : parts_) {
    for (const auto& [name, hash] : part.files) {
      if (is_same_file(path, folder_ / name)) return true;
    }
  }
  return false;
}

bool Inventory::holds_file(const std::string& name) const {
  return irregular_step_to(folder_, name).empty() && is_present(folder_ / name);
}

void Inventory::require_room_for(const std::string& name) const {
  fs::path obstacle = irregular_step_to(folder_, name);
  if (holds_file(name) && !lists_name(name)) obstacle = folder_ / name;
  if (obstacle.empty()) return;
  throw InputError(obstacle, "is in the way, and cairn did not write it", "Move it, or choose another output folder");
}

std::string Inventory::digest(const std::string& part) const { return hash_bytes(Json(parts_.at(part).files).dump()); }

std::string Inventory::first_damaged(const std::string& part) const {
  for (const auto& [name, hash] : parts_.at(part).files) {
    if (!holds_file(name) || hash_file(folder_ / name) != hash) return name;
  }
  return {};
}

/// Someone may have worked on a result, so one that has changed is kept, unless it is only the start of its draft.
void Inventory::release(const std::string& name, const std::string& hash) const {
  if (!holds_file(name)) return;
  const fs::path path = folder_ / name;
  if (!hash.empty() && !name.starts_with("stages/") && hash_file(path) != hash) {
    const fs::path draft = work_.drafts() / name;
    if (!(fs::exists(draft) ? read_file(draft) : "").starts_with(read_file(path))) return set_edited_file_aside(path);
  }
  if (std::error_code error; !fs::remove(path, error) && error) throw WriteError(path, error);
}

void Inventory::publish(const std::string& part, const std::string& key, const std::string& source) {
  const std::vector<std::string> names = files_below(work_.drafts());
  const std::vector<std::string> hashes = parallel_map(names.size(), [&](std::size_t i) {
    return repeats_exactly(names[i]) ? hash_file(work_.drafts() / names[i]) : std::string();
  });
  Files files;
  Files arriving;
  for (std::size_t i = 0; i < names.size(); ++i) {
    require_room_for(names[i]);
    files[names[i]] = hashes[i];
    if (!holds_file(names[i]) || hash_file(folder_ / names[i]) != hashes[i]) arriving[names[i]] = hashes[i];
  }
  for (const auto& [name, hash] : parts_[part].files) {
    if (!files.contains(name) || arriving.contains(name)) release(name, hash);
    if (!files.contains(name)) remove_empty_folders_above(folder_, name);
  }
  parts_[part] = {key, source, files};
  save();
  for (const auto& [name, hash] : arriving) move_file(work_.drafts() / name, folder_ / name);
  for (const std::string& name : names) {
    if (!arriving.contains(name)) fs::remove(work_.drafts() / name);
  }
}

void Inventory::withdraw_all_but(const std::map<std::string, std::string>& keys) {
  const std::size_t withdrawn = std::erase_if(parts_, [&](const auto& entry) {
    const auto& [part, contents] = entry;
    // The manifest is only ever replaced, so that the folder stays a run folder.
    if (part == "manifest" || (keys.contains(part) && keys.at(part) == contents.key)) return false;
    for (const auto& [name, hash] : contents.files) {
      release(name, hash);
      remove_empty_folders_above(folder_, name);
    }
    return true;
  });
  if (withdrawn > 0) save();
}

}  // namespace cairn
