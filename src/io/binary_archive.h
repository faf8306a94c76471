#pragma once

#include <cstdint>
#include <cstring>
#include <filesystem>
#include <string>
#include <string_view>
#include <type_traits>

#include "geometry/transform.h"

namespace cairn {

/// What a binary file holds, in eight characters, and the newest version of its layout.
struct BinaryFormat {
  std::string_view kind;
  std::uint32_t version;
};

/// The fields that writer and reader treat alike, so that one function can describe a layout for both.
template <typename Archive>
class BinaryFields {
 public:
  template <typename... Values>
  void operator()(Values&... values) {
    (field(values), ...);
  }

  /// A count, then `each(item)` for every item.
  template <typename Items, typename Each>
  void list(Items& items, const Each& each) {
    self().count(items);
    for (auto& item : items) each(item);
  }

 private:
  Archive& self() { return static_cast<Archive&>(*this); }

  template <typename T>
  void field(T& value) {
    using Plain = std::remove_const_t<T>;
    if constexpr (std::is_same_v<Plain, bool>) {
      self().flag(value);
    } else if constexpr (std::is_arithmetic_v<Plain> || std::is_enum_v<Plain>) {
      self().bytes(&value, sizeof(value));
    } else if constexpr (std::is_same_v<Plain, Rigid3>) {
      (*this)(value.rotation.coeffs(), value.translation);
    } else {  // Numbers or arrays of them, side by side in memory.
      if constexpr (requires(Plain list) { list.clear(); }) self().count(value);
      if (value.size() > 0) self().bytes(value.data(), value.size() * sizeof(*value.data()));
    }
  }
};

class BinaryWriter : public BinaryFields<BinaryWriter> {
 public:
  explicit BinaryWriter(const BinaryFormat& format);
  /// Appends the checksum and writes the file.
  void save(const std::filesystem::path& path);

  void bytes(const void* data, std::size_t size) { bytes_.append(static_cast<const char*>(data), size); }
  void flag(bool value) { bytes_.push_back(value ? 1 : 0); }
  template <typename Items>
  void count(const Items& items) {
    const auto size = static_cast<std::uint32_t>(items.size());
    bytes(&size, sizeof(size));
  }

 private:
  std::string bytes_;
};

class BinaryReader : public BinaryFields<BinaryReader> {
 public:
  /// Checks the kind, the version and the checksum.
  BinaryReader(const std::filesystem::path& path, const BinaryFormat& format);

  /// Throws the error for a damaged file unless `holds`.
  void check(bool holds) const;

  void bytes(void* data, std::size_t size) {
    check(size <= bytes_.size() - position_);
    std::memcpy(data, bytes_.data() + position_, size);
    position_ += size;
  }
  void flag(bool& value) {
    char byte = 0;
    bytes(&byte, 1);
    value = byte != 0;
  }
  template <typename Items>
  void count(Items& items) {
    std::uint32_t size = 0;
    bytes(&size, sizeof(size));
    check(size <= bytes_.size() - position_);
    items.resize(size);
  }

 private:
  std::filesystem::path path_;
  std::string bytes_;
  std::size_t position_ = 0;
};

}  // namespace cairn
