#pragma once

#include "compiler/algebra/point.hpp"
#include "compiler/analysis/variables.hpp"

/// Formulas as a textbook would write them.
namespace courant {

using Names = std::map<Variable, ex>;

ex tidy(const Variables& variables, const Polynomial& p, const Names& names = {});
/// `e` itself if it is too large to improve.
ex tidy(const ex& e);
/// A sum over products of derivatives, each with a tidy coefficient. `improve` may offer a better one.
ex tidy_in_jets(const Symbols& symbols, const ex& e, const std::function<ex(const ex&)>& improve = {});
/// `e` as its coefficients of the products of jets.
exmap by_jets(const Symbols& symbols, const ex& e);

/// The last coordinate of a point in radicals, if it has a short form.
std::optional<ex> closed_form(const algebra::Point& point);

}  // namespace courant
