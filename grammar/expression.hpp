#pragma once

#include "grammar/plain_text.hpp"
#include "grammar/syntax.hpp"

namespace courant::syntax {

/// The comma list in plain.text[begin, end). Throws InputError.
std::vector<Node> parse_items(const PlainText& plain, std::size_t begin, std::size_t end);

bool is_name_byte(char byte);

}  // namespace courant::syntax
