#pragma once

#include "compiler/model/problem.hpp"

/// Small tools on expressions that the analyses share.
namespace courant {

/// A question that the analysis cannot answer for this scheme. The message says why, for the user.
struct Unsupported : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Calls `work`, and returns why it gave up, or nothing if it did not.
std::optional<std::string> obstacle_to(const std::function<void()>& work);

/// Whether `e` is zero for all values of its symbols. Polynomials are expanded; where roots, functions or quotients
/// leave a doubt, `e` is evaluated to 60 digits at several points that depend on the names alone. So only
/// "no" is certain, and nothing that is to be proved may rest on "yes": see is_surely_zero.
bool vanishes(const ex& e);
/// Whether `e` is built from symbols, their whole powers, sums and products alone.
bool is_laurent(const ex& e);

GiNaC::exvector summands(const ex& e);
GiNaC::exvector factors_of(const ex& e);
bool mentions_any(const ex& e, const std::function<bool(const ex&)>& test);
bool is_step(const Symbols& symbols, const ex& symbol);

/// The r for which `e` is symbol^r times something free of the symbol, if the symbol is positive.
std::optional<numeric> degree_in(const ex& e, const ex& symbol);
/// The value of `symbol` for which `e`, which is a power of it or linear in it, equals `value`. Roots are positive.
std::optional<ex> solve_for(const ex& e, const ex& value, const ex& symbol);

/// The values that --set gives to params, with numbers written out, and the steps that are assumed equal.
exmap set_params(const Problem& problem);
/// `e` with each number replaced by its definition.
ex without_numbers(const Problem& problem, const ex& e);

/// The one with the shortest text; of equals, the first.
ex shortest(const std::vector<ex>& forms);

}  // namespace courant
