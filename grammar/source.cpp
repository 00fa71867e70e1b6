#include "grammar/source.hpp"

#include <algorithm>

namespace courant {

Span flag_place(const std::string& flag, const std::string& value) {
  return {std::make_shared<const Source>(Source{flag, value}), 0, value.size()};
}

int character_count(const std::string& text) {
  return static_cast<int>(std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xC0) != 0x80; }));
}

int Span::line() const {
  return 1 + static_cast<int>(std::ranges::count(std::string_view(source->text).substr(0, begin), '\n'));
}

int Span::column() const {
  const std::string before = source->text.substr(0, begin);
  return 1 + character_count(before.substr(before.rfind('\n') + 1));
}

}  // namespace courant
