#pragma once

#include <filesystem>
#include <functional>
#include <ostream>
#include <stdexcept>
#include <string>

namespace courant::runtime {

/// A file that cannot be read or written, or does not hold what it should. The message names it.
struct FileError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::string read_bytes(const std::filesystem::path& path);

/// UTF-8 with lines that end in '\n', from UTF-8, UTF-16 or Windows-1252 with any line ending.
std::string decode_text(const std::string& bytes);

/// Throws unless write_file could write `path`. For use before long work.
void check_writable(const std::filesystem::path& path);
/// Writes beside `path` and then renames, so that a failure keeps the old file.
void write_file(const std::filesystem::path& path, const std::function<void(std::ostream&)>& write);
inline void write_text(const std::filesystem::path& path, const std::string& text) {
  write_file(path, [&](std::ostream& file) { file << text; });
}

/// ".csv" for "Data.CSV".
std::string extension_of(const std::filesystem::path& path);

}  // namespace courant::runtime
