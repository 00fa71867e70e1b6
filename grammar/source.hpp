#pragma once

#include <cstddef>
#include <memory>
#include <string>

namespace courant {

/// A named text in UTF-8 whose lines end in '\n': a scheme file, or the value of a flag.
struct Source {
  std::string name;
  std::string text;
};

/// The bytes [begin, end) of a source. A span without a source is no place.
struct Span {
  std::shared_ptr<const Source> source;
  std::size_t begin = 0;
  std::size_t end = 0;

  [[nodiscard]] std::string text() const { return source ? source->text.substr(begin, end - begin) : ""; }
  /// Counted from 1.
  [[nodiscard]] int line() const;
  /// Counted from 1, in characters.
  [[nodiscard]] int column() const;
};

/// The whole of a text that is no file, such as the value of a flag.
Span flag_place(const std::string& flag, const std::string& value);

/// The number of characters in a UTF-8 string.
int character_count(const std::string& text);

}  // namespace courant
