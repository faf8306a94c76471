#include "io/text/npy.h"

#include <Eigen/Core>

#include "io/text/byte_reader.h"
#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {
namespace {

constexpr const char* kNpyDamaged = "has a damaged header";

/// The header is a Python dictionary. Returns it from a key's value on.
std::string_view npy_value(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) throw CodecError(kNpyDamaged);
  return trim(header.substr(colon + 1));
}

std::vector<std::size_t> npy_shape(std::string_view tuple) {
  if (!tuple.starts_with('(')) throw CodecError(kNpyDamaged);
  std::vector<std::size_t> shape;
  for (tuple = tuple.substr(1, tuple.find(')') - 1); !trim(tuple).empty();) {
    const std::string_view word = tuple.substr(0, tuple.find(','));
    const auto size = parse_plain<std::uint32_t>(trim(word.substr(0, word.find('L'))));  // Python 2 wrote "480L".
    if (!size) throw CodecError(kNpyDamaged);
    shape.push_back(*size);
    tuple.remove_prefix(std::min(tuple.size(), word.size() + 1));
  }
  return shape;
}

template <typename Number>
double npy_number(ByteReader& reader) {
  return static_cast<double>(reader.number<Number>());
}

double npy_half(ByteReader& reader) {
  return static_cast<float>(Eigen::numext::bit_cast<Eigen::half>(reader.number<std::uint16_t>()));
}

struct NpyType {
  std::string_view code;  ///< Its kind, and its size in bytes.
  double (*read)(ByteReader&);
};

constexpr NpyType kNpyTypes[] = {{"f2", npy_half},
                                 {"f4", npy_number<float>},
                                 {"f8", npy_number<double>},
                                 {"u1", npy_number<std::uint8_t>},
                                 {"u2", npy_number<std::uint16_t>},
                                 {"u4", npy_number<std::uint32_t>},
                                 {"u8", npy_number<std::uint64_t>},
                                 {"i1", npy_number<std::int8_t>},
                                 {"i2", npy_number<std::int16_t>},
                                 {"i4", npy_number<std::int32_t>},
                                 {"i8", npy_number<std::int64_t>}};

/// The place in C's order of a value that Fortran's order has at `index`.
std::size_t place_of_fortran_value(std::size_t index, const std::vector<std::size_t>& shape) {
  std::size_t place = 0;
  for (const std::size_t size : shape) {
    place = place * size + index % size;
    index /= size;
  }
  return place;
}

}  // namespace

NpyArray parse_npy(std::string_view bytes) {
  ByteReader file(bytes);
  if (file.take(kNpyMark.size()) != kNpyMark) throw CodecError("is not a NumPy array");
  const bool is_first_version = file.take(2)[0] == 1;
  const std::string_view header = is_first_version ? file.counted<std::uint16_t>() : file.counted();
  const std::string_view described = npy_value(header, "descr");  // Such as '<f4'.
  const auto* type = std::ranges::find(kNpyTypes, described.size() > 4 ? described.substr(2, 2) : "", &NpyType::code);
  if (type == std::end(kNpyTypes) || described[4] != described[0])
    throw CodecError("holds something else than integers or real numbers");
  NpyArray array{npy_shape(npy_value(header, "shape")), {}, type->code[0] != 'f'};
  const std::size_t room = file.rest().size() / (type->code[1] - '0');
  std::size_t count = 1;
  for (const std::size_t size : array.shape) {
    if (size > 0 && count > room / size) throw CodecError(kCutShort);
    count *= size;
  }
  const bool is_fortran = npy_value(header, "fortran_order").starts_with("True");
  ByteReader values(file.rest(), described[1] == '>' ? std::endian::big : std::endian::little);
  array.values.resize(count);
  for (std::size_t i = 0; i < count; ++i)
    array.values[is_fortran ? place_of_fortran_value(i, array.shape) : i] = type->read(values);
  return array;
}

}  // namespace cairn
