// NumPy's array format, versions 1 to 3.

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <sstream>

#include "runtime/field_files.hpp"

namespace courant::runtime {
namespace {

constexpr std::string_view magic = "\x93NUMPY";
constexpr bool little_endian = std::endian::native == std::endian::little;

template <class T>
double read_as(const char* bytes, bool swapped) {
  std::array<char, sizeof(T)> copy{};
  std::copy_n(bytes, sizeof(T), copy.begin());
  if (swapped) std::ranges::reverse(copy);
  return static_cast<double>(std::bit_cast<T>(copy));
}

struct Type {
  std::string_view code;
  double (*read)(const char*, bool);
  std::size_t bytes;
};

constexpr std::array<Type, 13> types = {{{"f8", read_as<double>, 8},
                                         {"f4", read_as<float>, 4},
                                         {"c16", read_as<double>, 16},
                                         {"c8", read_as<float>, 8},
                                         {"i8", read_as<std::int64_t>, 8},
                                         {"i4", read_as<std::int32_t>, 4},
                                         {"i2", read_as<std::int16_t>, 2},
                                         {"i1", read_as<std::int8_t>, 1},
                                         {"u8", read_as<std::uint64_t>, 8},
                                         {"u4", read_as<std::uint32_t>, 4},
                                         {"u2", read_as<std::uint16_t>, 2},
                                         {"u1", read_as<std::uint8_t>, 1},
                                         {"b1", read_as<std::uint8_t>, 1}}};

/// What follows a key of the header, from its first character.
std::string entry(const std::string& header, const std::string& key) {
  const std::size_t value = header.find_first_not_of(": ", header.find(':', header.find(key)));
  if (value == std::string::npos) throw FileError("its header is damaged");
  return header.substr(value);
}

}  // namespace

FieldValues parse_npy(const std::string& bytes) {
  if (!bytes.starts_with(magic) || bytes.size() < 12) throw FileError("it is not a NumPy array file");
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const auto length = static_cast<std::size_t>(
      (start == 10 ? read_as<std::uint16_t> : read_as<std::uint32_t>)(&bytes[8], !little_endian));
  if (start + length > bytes.size()) throw FileError("it is cut short");
  const std::string header = bytes.substr(start, length);
  const std::string description = entry(header, "descr") + "  ";
  const std::string code = description.substr(2, description.find_first_of("'\"", 2) - 2);
  const auto* type = std::ranges::find(types, code, &Type::code);
  if (type == types.end())
    throw FileError("its values are not integers, or floating-point or complex numbers in single or double precision");

  FieldValues field;
  std::string sizes = entry(header, "shape");
  sizes = sizes.substr(1, sizes.find(')'));
  std::ranges::replace(sizes, ',', ' ');
  std::istringstream list(sizes);
  double count = 1;
  for (std::int64_t size = 0; list >> size; count *= static_cast<double>(size)) {
    if (size < 0) throw FileError("its header is damaged");
    field.shape.push_back(size);
  }
  if (count * static_cast<double>(type->bytes) > static_cast<double>(bytes.size() - start - length))
    throw FileError("it is cut short");

  const bool swapped = description[1] == (little_endian ? '>' : '<');
  const bool first_fastest = entry(header, "fortran_order").starts_with("True");
  field.real.resize(static_cast<std::size_t>(count));
  field.imaginary.resize(code[0] == 'c' ? field.real.size() : 0);
  for (std::size_t k = 0; k < field.real.size(); ++k) {
    std::size_t place = first_fastest ? 0 : k;
    for (std::size_t rest = k, axis = 0; first_fastest && axis < field.shape.size(); rest /= field.shape[axis++]) {
      place = place * field.shape[axis] + rest % field.shape[axis];
    }
    const char* value = &bytes[start + length + k * type->bytes];
    field.real[place] = type->read(value, swapped);
    if (code[0] == 'c') field.imaginary[place] = type->read(value + type->bytes / 2, swapped);
  }
  return field;
}

void write_npy(std::ostream& out, const std::vector<FieldValues>& fields) {
  std::vector<std::int64_t> shape = fields[0].shape;
  if (fields.size() > 1) shape.insert(shape.begin(), static_cast<std::int64_t>(fields.size()));
  const bool complex = !fields[0].imaginary.empty();
  std::string header =
      fmt::format("{{'descr': '{}{}', 'fortran_order': False, 'shape': ({}{}), }}", little_endian ? '<' : '>',
                  complex ? "c16" : "f8", fmt::join(shape, ", "), shape.empty() ? "" : ",");
  header.append(63 - (header.size() + 10) % 64, ' ') += '\n';
  out << magic << '\1' << '\0' << static_cast<char>(header.size() % 256) << static_cast<char>(header.size() / 256)
      << header;
  const auto put = [&](const double* values, std::size_t count) {
    out.write(reinterpret_cast<const char*>(values), static_cast<std::streamsize>(count * sizeof(double)));
  };
  for (const FieldValues& field : fields) {
    if (!complex) put(field.real.data(), field.real.size());
    for (std::size_t k = 0; k < field.imaginary.size(); ++k)
      put(std::array{field.real[k], field.imaginary[k]}.data(), 2);
  }
}

}  // namespace courant::runtime
