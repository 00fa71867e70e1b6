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
  if (std::ranges::count(std::array{".csv", ".npy", ".npz", ".vti", ".h5"}, extension) == 0) {
    throw FileError(fmt::format("cannot write '{}': this format is not supported; use .csv, .npy, .npz, .vti or .h5",
                                path.string()));
  }
  if (extension == ".npy" &&
      std::ranges::any_of(outputs, [&](const Output& output) { return output.box != outputs[0].box; })) {
    throw FileError(fmt::format(
        "cannot write '{}': a .npy file holds one array, and these fields differ in shape; use .csv or .npz",
        path.string()));
  }
  if (extension == ".npz") {
    double bytes = 0;
    for (const Output& output : outputs)
      bytes += (output.arrays.imaginary ? 16 : 8) * static_cast<double>(output.box.count()) +
               8.0 * static_cast<double>(output.box.size(2));
    if (bytes > 4.2e9)
      throw FileError(fmt::format("cannot write '{}': a .npz file holds at most 4 GB; use .h5", path.string()));
  }
  check_writable(path);
}

std::vector<std::vector<const FieldValues*>> by_points(const std::vector<FieldValues>& fields) {
  std::vector<std::vector<const FieldValues*>> sets;
  for (const FieldValues& field : fields) {
    const auto set = std::ranges::find_if(sets, [&](const auto& one) {
      return std::ranges::equal(one[0]->axes, field.axes, {}, &Axis::offset, &Axis::offset);
    });
    (set == sets.end() ? sets.emplace_back() : *set).push_back(&field);
  }
  return sets;
}

FieldValues coordinates_of(const FieldValues& field, std::size_t axis, const FieldValues& first) {
  const Axis& own = field.axes[axis];
  FieldValues points{
      own.offset == first.axes[axis].offset ? own.name : field.name + "." + own.name, {}, {field.shape[axis]}};
  for (std::int64_t k = 0; k < field.shape[axis]; ++k) points.real.push_back(own.at(k));
  return points;
}

std::vector<std::filesystem::path> write_fields(const std::filesystem::path& path, const Snapshot& snapshot) {
  const std::string extension = extension_of(path);
  if (extension != ".vti") {
    write_file(path, [&](std::ostream& out) {
      if (extension == ".npy" || extension == ".csv")
        return (extension == ".npy" ? write_npy : write_csv)(out, snapshot.fields);
      (extension == ".npz" ? write_npz : write_h5)(out, snapshot);
    });
    return {path};
  }
  std::vector<std::filesystem::path> paths;
  for (const auto& set : by_points(snapshot.fields)) {
    std::filesystem::path own = path;
    if (!paths.empty()) own.replace_extension(set[0]->name + path.extension().string());
    write_file(paths.emplace_back(own), [&](std::ostream& out) { write_vti(out, set, snapshot.time); });
  }
  return paths;
}

}  // namespace courant::runtime
