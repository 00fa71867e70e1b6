#pragma once

#include "compiler/lowering/dag.hpp"
#include "compiler/lowering/piece.hpp"

namespace courant {

/// Turns expressions in grid values into one kernel.
class Translator {
 public:
  /// The arrays that hold a sample; or nothing, for a given that is to be computed from its formula.
  using Locate = std::function<std::optional<runtime::Parts>(const Sample&)>;

  Translator(const Problem& problem, const Grid& grid, Locate locate)
      : problem_(problem), grid_(grid), locate_(std::move(locate)) {}

  /// Stores `e` at the running point. Throws an InputError at `place` if it has no value.
  void store(const runtime::Parts& arrays, const ex& e, bool checked, const Span& place);
  /// The node that computes `e`; in a complex problem, one for each part.
  std::vector<int> nodes(const ex& e, const Span& place);
  Dag& dag() { return dag_; }
  [[nodiscard]] std::pair<Kernel, std::vector<double>> finish() const { return dag_.finish(stores_); }

 private:
  struct Complex {
    Combination real;
    Combination imaginary;
    [[nodiscard]] bool is_constant() const { return real.is_constant() && imaginary.is_constant(); }
    [[nodiscard]] numeric constant() const { return real.constant + GiNaC::I * imaginary.constant; }
  };

  Complex guarded(const ex& e, const Span& place);
  Complex value(const ex& e);
  Complex compute(const ex& e);
  Complex of_constant(const ex& e);
  Complex of_sample(const Sample& sample);
  Complex of_product(const GiNaC::exvector& factors);
  Complex of_power(const Complex& base, const Complex& exponent);
  Complex of_function(const ex& e);
  Complex of_complex(const std::string& name, const Complex& z);
  Complex times(const Complex& a, const Complex& b);
  Complex inverse(const Complex& z);
  Combination call(const std::string& name, const std::vector<Combination>& arguments);
  Combination real_value(const ex& e);
  int truth(const ex& e);

  const Problem& problem_;
  const Grid& grid_;
  Locate locate_;
  Dag dag_;
  std::vector<Kernel::Store> stores_;
  std::map<ex, Complex, GiNaC::ex_is_less> values_;
  Span place_;
};

}  // namespace courant
