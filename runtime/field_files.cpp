#include "runtime/field_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace courant::runtime {
namespace {

std::string shape_text(const std::vector<std::int64_t>& shape) {
  return shape.empty() ? "1" : fmt::format("{}", fmt::join(shape, " by "));
}

/// Whether values of one shape can be taken for those of another: a list fits any shape with as many points, and a
/// table has a row for each value of all indices but the last.
bool fits(std::vector<std::int64_t> found, std::vector<std::int64_t> wanted) {
  std::erase(found, 1);
  std::erase(wanted, 1);
  const auto count = [](const auto& shape) {
    return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies<>());
  };
  return found == wanted || (count(found) == count(wanted) &&
                             (found.size() == 1 || (found.size() == 2 && wanted.size() == 3 && found[1] == wanted[2])));
}

}  // namespace

FieldValues read_field(const std::filesystem::path& path, const std::string& name,
                       const std::vector<std::int64_t>& shape) {
  const std::string extension = extension_of(path);
  if (extension != ".npy" && extension != ".csv")
    throw FileError(fmt::format("cannot read '{}': grid values come from .npy and .csv files", path.string()));
  const std::string bytes = read_bytes(path);
  try {
    FieldValues field = extension == ".npy" ? parse_npy(bytes) : parse_csv(decode_text(bytes), name);
    if (!fits(field.shape, shape))
      throw FileError(
          fmt::format("it holds {} values, and the grid has {} points", shape_text(field.shape), shape_text(shape)));
    for (const auto* values : {&field.real, &field.imaginary}) {
      const auto bad = std::ranges::find_if(*values, [](double value) { return !std::isfinite(value); });
      if (bad != values->end())
        throw FileError(fmt::format("its value number {} is not finite", bad - values->begin() + 1));
    }
    field.name = name;
    field.shape = shape;
    return field;
  } catch (const FileError& error) {
    throw FileError(fmt::format("cannot use '{}': {}", path.string(), error.what()));
  }
}

void check_output(const std::filesystem::path& path, const std::vector<Output>& outputs) {
  const std::string extension = extension_of(path);
  if (extension != ".npy" && extension != ".csv") {
    throw FileError(fmt::format("cannot write '{}': this format is not supported; use .csv or .npy", path.string()));
  }
  if (extension == ".npy" &&
      std::ranges::any_of(outputs, [&](const Output& output) { return output.box != outputs[0].box; })) {
    throw FileError(fmt::format(
        "cannot write '{}': a .npy file holds one array, and these fields differ in shape; use .csv", path.string()));
  }
  check_writable(path);
}

void write_fields(const std::filesystem::path& path, const std::vector<FieldValues>& fields) {
  write_file(path, [&](std::ostream& out) { (extension_of(path) == ".npy" ? write_npy : write_csv)(out, fields); });
}

}  // namespace courant::runtime
