#pragma once

#include <optional>

#include "compiler/symbolic/expression.hpp"

/// Proved facts about constants. Each gives nothing for a formula with symbols, and for one that it cannot settle.
namespace courant {

/// Of a real constant.
std::optional<int> proved_sign(const ex& e);
std::optional<numeric> proved_floor(const ex& e);
/// Of a real or complex one.
bool is_proved_nonzero(const ex& e);

}  // namespace courant
