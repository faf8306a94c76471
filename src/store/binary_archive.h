#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <optional>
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

  /// A flag, then `each(value)` if there is one.
  template <typename Optional, typename Each>
  void optional(Optional& value, const Each& each) {
    bool present = value.has_value();
    self().flag(present);
    if constexpr (Archive::kReads) value = present ? Optional(typename Optional::value_type{}) : std::nullopt;
    if (present) each(*value);
  }

  /// A count, then each key and `each(value)`.
  template <typename Table, typename Each>
  void table(Table& entries, const Each& each) {
    const std::uint32_t size = self().count(entries.size(), 1);
    if constexpr (Archive::kReads) {
      entries.clear();
      for (std::uint32_t i = 0; i < size; ++i) {
        typename Table::key_type key{};
        field(key);
        each(entries[key]);
      }
    } else {
      for (auto& [key, value] : entries) {
        field(key);
        each(value);
      }
    }
  }

  /// A count, then `each(item)` for every item.
  template <typename Items, typename Each>
  void list(Items& items, const Each& each) {
    const std::uint32_t size = self().count(items.size(), 1);
    if constexpr (Archive::kReads) {
      // Memory is taken as items arrive, so that a false count costs no more than the file's size.
      items.clear();
      items.reserve(std::min<std::size_t>(size, self().remaining() / sizeof(typename Items::value_type)));
      for (std::uint32_t i = 0; i < size; ++i) each(items.emplace_back());
    } else {
      for (auto& item : items) each(item);
    }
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
      constexpr std::size_t kItemSize = sizeof(*value.data());
      if constexpr (requires(Plain list) { list.clear(); }) {
        [[maybe_unused]] const std::uint32_t size = self().count(value.size(), kItemSize);
        if constexpr (Archive::kReads) value.resize(size);
      }
      if (value.size() > 0) self().bytes(value.data(), value.size() * kItemSize);
    }
  }
};

class BinaryWriter : public BinaryFields<BinaryWriter> {
 public:
  static constexpr bool kReads = false;

  /// For fields that are no file of their own.
  BinaryWriter() = default;
  explicit BinaryWriter(const BinaryFormat& format);

  /// Calls `fields(file)` once to count the bytes and once to write them, which saves copying when there are many.
  void add_large(const auto& fields);
  std::string_view written() const { return {buffer_.data(), size_}; }
  std::string hash() const;
  /// Appends the checksum and writes the file.
  void save(const std::filesystem::path& path);

  void bytes(const void* data, std::size_t size) {
    if (size > buffer_.size() - size_) expect(std::max(size, size_));
    std::memcpy(buffer_.data() + size_, data, size);
    size_ += size;
  }
  void flag(bool value) {
    const char byte = value ? 1 : 0;
    bytes(&byte, 1);
  }
  std::uint32_t count(std::size_t items, std::size_t /*least_item_size*/) {
    const auto size = static_cast<std::uint32_t>(items);
    bytes(&size, sizeof(size));
    return size;
  }

 private:
  /// Makes room for so many more bytes.
  void expect(std::size_t size);

  std::string buffer_;
  std::size_t size_ = 0;
};

/// Counts the bytes that a writer would get.
struct BinarySize : BinaryFields<BinarySize> {
  static constexpr bool kReads = false;

  void bytes(const void* /*data*/, std::size_t size) { total += size; }
  void flag(bool /*value*/) { ++total; }
  std::uint32_t count(std::size_t items, std::size_t /*least_item_size*/) {
    total += sizeof(std::uint32_t);
    return static_cast<std::uint32_t>(items);
  }

  std::size_t total = 0;
};

void BinaryWriter::add_large(const auto& fields) {
  BinarySize size;
  fields(size);
  expect(size.total);
  fields(*this);
}

class BinaryReader : public BinaryFields<BinaryReader> {
 public:
  static constexpr bool kReads = true;

  /// Checks the kind, the version and the checksum.
  BinaryReader(const std::filesystem::path& path, const BinaryFormat& format);
  /// For some of the bytes of a file that was checked before.
  BinaryReader(const std::filesystem::path& path, std::size_t offset, std::size_t size);

  /// Throws the error for a damaged file unless `holds`.
  void check(bool holds) const {
    if (!holds) fail();
  }

  /// That of the file; zero for a part of one.
  std::uint32_t version() const { return version_; }
  const std::string& contents() const { return bytes_; }
  std::size_t position() const { return position_; }
  std::size_t remaining() const { return bytes_.size() - position_; }
  void skip(std::size_t size) {
    check(size <= remaining());
    position_ += size;
  }

  void bytes(void* data, std::size_t size) {
    skip(size);
    std::memcpy(data, bytes_.data() + position_ - size, size);
  }
  void flag(bool& value) {
    char byte = 0;
    bytes(&byte, 1);
    value = byte != 0;
  }
  std::uint32_t count(std::size_t /*items*/, std::size_t least_item_size) {
    std::uint32_t size = 0;
    bytes(&size, sizeof(size));
    check(size <= remaining() / least_item_size);
    return size;
  }

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::string bytes_;
  std::size_t position_ = 0;
  std::uint32_t version_ = 0;
};

/// One hash over some fields.
std::string hash_fields(const auto&... values) {
  BinaryWriter fields;
  fields(values...);
  return fields.hash();
}

/// Throws InputError for an undamaged file of this kind but of a newer version. Anything else passes.
void refuse_newer_binary(const std::filesystem::path& path, const BinaryFormat& format);

}  // namespace cairn
