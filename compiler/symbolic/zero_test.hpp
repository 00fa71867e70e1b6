#pragma once

#include "compiler/symbolic/expression.hpp"

namespace courant {

/// Whether `e` is zero for all values of its symbols. Polynomials are expanded; where roots, functions or quotients
/// leave a doubt, `e` is evaluated to 60 digits at several points that depend on the names alone. So
/// nothing that is to be proved may rest on it: see the next two.
bool vanishes(const ex& e);
/// Whether exact algebra shows that `e` is zero for all values of its symbols.
bool is_surely_zero(const ex& e);
/// Whether `e` is proved not to be zero for some values of its symbols.
bool is_surely_nonzero(const ex& e);

}  // namespace courant
