#pragma once

#include "runtime/files.hpp"
#include "runtime/measures.hpp"

namespace courant::runtime {

/// The finite values in a .npy or .csv file, which must have the given shape. From a table with a header, the column
/// called `name`, or else the only one that is not a coordinate. Throws FileError.
FieldValues read_field(const std::filesystem::path& path, const std::string& name,
                       const std::vector<std::int64_t>& shape);

/// Throws a FileError unless write_fields can put these outputs in a file of that name.
void check_output(const std::filesystem::path& path, const std::vector<Output>& outputs);

/// The fields at one level, and what a format may record with them.
struct Snapshot {
  std::vector<FieldValues> fields;
  std::int64_t step = 0;
  double time = 0;
  /// The text of the scheme file, and the settings that changed it.
  std::string scheme;
  std::string settings;
};

/// In the format that the extension names. Returns the files: with .vti, one for each set of points.
std::vector<std::filesystem::path> write_fields(const std::filesystem::path& path, const Snapshot& snapshot);

/// The version of the layout of .npz and .h5 files.
constexpr int layout_version = 1;

/// The fields that lie on the same points, for each set of points.
std::vector<std::vector<const FieldValues*>> by_points(const std::vector<FieldValues>& fields);
/// The points of an axis of a field, as a field called "x"; or "u.x" where they are not those of the first field.
FieldValues coordinates_of(const FieldValues& field, std::size_t axis, const FieldValues& first);

// The formats. A reader throws a FileError that says what is wrong, for its caller to add the file's name.
FieldValues parse_npy(const std::string& bytes);
/// Several fields, which have one shape, are stacked along a new first axis.
void write_npy(std::ostream& out, const std::vector<FieldValues>& fields);
FieldValues parse_csv(const std::string& text, const std::string& name);
/// One row for each point. A cell is empty where a staggered field has no point.
void write_csv(std::ostream& out, const std::vector<FieldValues>& fields);
void write_npz(std::ostream& out, const Snapshot& snapshot);
void write_h5(std::ostream& out, const Snapshot& snapshot);
void write_vti(std::ostream& out, const std::vector<const FieldValues*>& fields, double time);
/// A series for ParaView: the times with their files, which lie beside it.
void write_pvd(std::ostream& out, const std::vector<std::pair<double, std::vector<std::filesystem::path>>>& series);

}  // namespace courant::runtime
