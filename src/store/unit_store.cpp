#include "store/unit_store.h"

#include <utility>

#include "base/error.h"
#include "base/log.h"

namespace cairn {
namespace {

constexpr BinaryFormat kUnitPackFormat{"cairnunt", 1};

BinaryWriter unit_pack_of(const std::string& context, const std::map<std::string, std::string>& units) {
  const auto fields = [&](auto& file) {
    file(context);
    file.table(units, [&](const std::string& bytes) { file(bytes); });
  };
  BinaryWriter file(kUnitPackFormat);
  file.add_large(fields);
  return file;
}

}  // namespace

UnitStore::UnitStore(std::filesystem::path folder, std::string context, Keeps keeps)
    : folder_(std::move(folder)), context_(std::move(context)), keeps_(keeps) {
  rescan();
}

void UnitStore::rescan() {
  const std::scoped_lock lock(mutex_);
  std::error_code no_folder;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder_, no_folder)) {
    const std::filesystem::path& path = entry.path();
    if (path.extension() != ".bin" || packs_.contains(path)) continue;
    try {
      index_pack(path);
      packs_.insert(path);
    } catch (const InputError& error) {
      log_detail("not used: {}", error.what());
    }
  }
}

void UnitStore::index_pack(const std::filesystem::path& path) {
  BinaryReader file(path, kUnitPackFormat);
  std::string context;
  file(context);
  if (context != context_) return;
  for (std::uint32_t left = file.count(0, 1); left > 0; --left) {
    std::string key;
    file(key);
    const std::size_t size = file.count(0, 1);
    places_[key] = {path, file.position(), size};
    file.skip(size);
  }
}

bool UnitStore::has(const std::string& key) const {
  const std::scoped_lock lock(mutex_);
  return places_.contains(key);
}

bool UnitStore::read(const std::string& key, const std::function<void(BinaryReader&)>& fields) {
  std::unique_lock lock(mutex_);
  const auto found = places_.find(key);
  if (found == places_.end()) return false;
  const Place place = found->second;
  lock.unlock();
  BinaryReader file(place.pack, place.offset, place.size);
  fields(file);
  if (keeps_ == Keeps::kAll) {
    lock.lock();
    all_[key] = file.contents();
  }
  return true;
}

void UnitStore::add(const std::string& key, const std::function<void(BinaryWriter&)>& fields) {
  constexpr std::size_t kMaxUnsavedBytes = std::size_t{32} << 20;
  BinaryWriter file;
  fields(file);
  std::string bytes(file.written());
  std::unique_lock lock(mutex_);
  if (keeps_ == Keeps::kAll) all_[key] = bytes;
  unsaved_bytes_ += bytes.size();
  unsaved_[key] = std::move(bytes);
  if (unsaved_bytes_ < kMaxUnsavedBytes && since_save_.seconds() < kSaveIntervalS) return;
  const Units units = take_unsaved();
  lock.unlock();
  save_pack(units);
}

void UnitStore::flush() {
  const std::scoped_lock lock(mutex_);
  if (!unsaved_.empty()) save_pack(take_unsaved());
}

UnitStore::Units UnitStore::take_unsaved() {
  unsaved_bytes_ = 0;
  since_save_ = {};
  return std::exchange(unsaved_, {});
}

void UnitStore::save_pack(const Units& units) const {
  BinaryWriter file = unit_pack_of(context_, units);
  file.save(folder_ / (file.hash() + ".bin"));
}

void UnitStore::save_all(const std::filesystem::path& path) const {
  const std::scoped_lock lock(mutex_);
  unit_pack_of(context_, all_).save(path);
}

}  // namespace cairn
