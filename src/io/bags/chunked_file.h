#pragma once

#include <map>
#include <optional>

#include "io/bags/bag_file.h"

namespace cairn {

/// What ROS 1 bags and MCAP share: a row of records, of which some are chunks that hold further records.
class ChunkedFile : public BagFile {
 public:
  ChunkedFile(std::filesystem::path path, std::size_t first_record);

  bool scan(const MessageVisitor& visit) const final;
  std::string block(std::uint64_t number) const final;

 protected:
  /// What is known of the file from the records so far.
  struct Catalogue {
    std::map<std::uint32_t, BagTopic> topics;
    std::map<std::uint32_t, std::string> types;
  };
  struct Message {
    std::uint32_t topic = 0;
    std::int64_t arrival_ns = 0;
    std::string_view bytes;
  };
  /// Up to `size` bytes of a record, from `offset`.
  using Peek = std::function<std::string(std::uint64_t offset, std::size_t size)>;

  /// All of the record's bytes. Nothing if its start is cut short, or is the zeros that a crash may leave.
  virtual std::optional<std::uint64_t> record_size(const Peek& peek) const = 0;
  /// Whether a record of the file's top level may hold anything that is wanted.
  virtual bool is_wanted(const Peek& peek) const = 0;
  /// The records in a chunk, which may be cut short. Nothing for another record.
  virtual std::optional<std::string> unpack_chunk(std::string_view record, bool is_whole) const = 0;
  virtual std::optional<Message> read_record(std::string_view record, Catalogue& catalogue) const = 0;

 private:
  Peek peek_at(std::uint64_t start) const;
  bool scan_block(std::uint64_t number, std::string_view records, Catalogue& catalogue,
                  const MessageVisitor& visit) const;

  std::filesystem::path path_;
  std::uint64_t first_record_;
  std::uint64_t file_size_;
};

}  // namespace cairn
