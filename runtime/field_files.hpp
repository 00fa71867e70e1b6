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
/// In the format that the extension names.
void write_fields(const std::filesystem::path& path, const std::vector<FieldValues>& fields);

// The formats. A reader throws a FileError that says what is wrong, for its caller to add the file's name.
FieldValues parse_npy(const std::string& bytes);
/// Several fields, which have one shape, are stacked along a new first axis.
void write_npy(std::ostream& out, const std::vector<FieldValues>& fields);
FieldValues parse_csv(const std::string& text, const std::string& name);
/// One row for each point. A cell is empty where a staggered field has no point.
void write_csv(std::ostream& out, const std::vector<FieldValues>& fields);

}  // namespace courant::runtime
