/// Factorisation over the rationals, by FLINT. Its time grows with the number of variables in the context, whether the
/// polynomial has them or not. So the polynomial is copied into a context of its own variables alone, factored there,
/// and the factors are copied back. They are sorted, so that their order does not depend on the release of FLINT.

#include <flint/fmpz_poly_factor.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <iterator>
#include <memory>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/flint.hpp"

namespace courant::algebra {
namespace {

/// Runs a function when it goes out of scope.
template <class Function>
auto finally(Function function) {
  const auto run = [function](void* /*unused*/) { function(); };
  static int token = 0;
  return std::unique_ptr<void, decltype(run)>(&token, run);
}

/// The primitive polynomial in the variables `used` that has `count` terms. The call term(k, powers) gives the k-th of
/// them in lexical order: it writes the power of each of those variables, and returns the coefficient.
template <class Term>
Polynomial assemble(const std::vector<Variable>& used, slong count, const Term& term) {
  auto data = std::make_shared<Polynomial::Data>();
  std::array<ulong, variable_count> own{};
  std::array<ulong, variable_count> powers{};
  for (slong k = 0; k < count; ++k) {
    const fmpz* coefficient = term(k, own.data());
    for (std::size_t j = 0; j < used.size(); ++j) powers[used[j]] = own[j];
    if (fmpz_is_zero(coefficient) == 0)
      fmpz_mpoly_push_term_fmpz_ui(data->value->zpoly, coefficient, powers.data(), context()->zctx);
  }
  fmpq_one(data->value->content);
  fmpq_mpoly_reduce(data->value, context());
  return Polynomial(std::move(data)).primitive();
}

Factors factor_univariate(const Polynomial& p, Variable x) {
  fmpz_poly_factor_struct found;
  fmpz_poly_factor_init(&found);
  const auto release = finally([&found] { fmpz_poly_factor_clear(&found); });
  fmpz_poly_factor(&found, to_dense(p, x));
  Factors factors;
  for (slong k = 0; k < found.num; ++k) {
    const fmpz_poly_struct& base = found.p[k];
    const auto term = [&](slong index, ulong* powers) {
      powers[0] = base.length - 1 - index;
      return base.coeffs + powers[0];
    };
    factors.emplace_back(assemble({x}, base.length, term), static_cast<int>(found.exp[k]));
  }
  return factors;
}

Factors factor_multivariate(const Polynomial& p, const std::vector<Variable>& used) {
  fmpz_mpoly_ctx_struct small;
  fmpz_mpoly_struct compact;
  fmpz_mpoly_factor_struct found;
  fmpz_mpoly_ctx_init(&small, std::ssize(used), ORD_LEX);
  fmpz_mpoly_init(&compact, &small);
  fmpz_mpoly_factor_init(&found, &small);
  const auto release = finally([&] {
    fmpz_mpoly_factor_clear(&found, &small);
    fmpz_mpoly_clear(&compact, &small);
    fmpz_mpoly_ctx_clear(&small);
  });
  const fmpz_mpoly_struct* whole = p.data().value->zpoly;
  std::array<ulong, variable_count> powers{};
  for (slong k = 0; k < whole->length; ++k) {
    for (std::size_t j = 0; j < used.size(); ++j)
      powers[j] = fmpz_mpoly_get_term_var_exp_ui(whole, k, used[j], context()->zctx);
    fmpz_mpoly_push_term_fmpz_ui(&compact, whole->coeffs + k, powers.data(), &small);
  }
  if (fmpz_mpoly_factor(&found, &compact, &small) == 0) throw OverBudget();
  Factors factors;
  for (slong k = 0; k < found.num; ++k) {
    const fmpz_mpoly_struct* base = found.poly + k;
    const auto term = [&](slong index, ulong* own) {
      fmpz_mpoly_get_term_exp_ui(own, base, index, &small);
      return base->coeffs + index;
    };
    factors.emplace_back(assemble(used, base->length, term), static_cast<int>(fmpz_get_si(found.exp + k)));
  }
  return factors;
}

}  // namespace

Factors factor(const Polynomial& p) {
  const std::vector<Variable> used = p.variables();
  double degree = 0;
  for (const Variable x : used) degree += p.degree(x);
  if (degree <= 1) return used.empty() ? Factors() : Factors{{p.primitive(), 1}};
  spend(30000 * static_cast<double>(used.size()) +
        static_cast<double>(p.size()) * (4 + p.data().words) * (degree + 10) * (30 + degree / 2));
  Factors factors = used.size() == 1 ? factor_univariate(p, used[0]) : factor_multivariate(p, used);
  std::ranges::sort(factors, [](const auto& a, const auto& b) { return a.first < b.first; });
  return factors;
}

}  // namespace courant::algebra
