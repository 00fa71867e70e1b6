#include "compiler/analysis/symbolic.hpp"

#include "compiler/algebra/budget.hpp"
#include "compiler/model/evolution.hpp"
#include "compiler/model/format.hpp"
#include "compiler/model/functions.hpp"
#include "runtime/interrupt.hpp"

namespace courant {
namespace {

using GiNaC::is_a;

bool is_kinked(const ex& e) { return fn::is_piecewise(e) || std::any_of(e.begin(), e.end(), is_kinked); }

ex probe_value(const ex& symbol, unsigned round) {
  std::uint64_t state = 0x9e3779b97f4a7c15ULL * (round + 1);
  for (const char letter : name_of(symbol) + "!")
    state = (state ^ static_cast<unsigned char>(letter) ^ (state >> 29)) * 0xbf58476d1ce4e5b9ULL;
  const bool is_negative = round > 0 && (state >> 63) == 1 && !symbol.info(GiNaC::info_flags::positive);
  // Late rounds look past thresholds such as that of max(0, a - 2).
  const long scale = round < 12 ? 1 : std::array{1, 6, 40}[(state >> 50) % 3];
  return approximate(
             numeric(scale * static_cast<long>((state >> 20) % 1000003 + 300000), is_negative ? -700001 : 700001))
      .value();
}

}  // namespace

std::optional<std::string> obstacle_to(const std::function<void()>& work) {
  runtime::check_interrupt();
  try {
    work();
  } catch (const Unsupported& error) {
    return error.what();
  } catch (const algebra::OverBudget& error) {
    return error.what();
  } catch (const TooLarge& error) {
    return error.what();
  } catch (const std::domain_error&) {
    return "with these values the equations divide by zero";
  }
  return {};
}

bool is_laurent(const ex& e) {
  if (is_a<GiNaC::function>(e)) return false;
  if (is_a<GiNaC::power>(e) && !e.op(1).info(GiNaC::info_flags::posint))
    return is_a<GiNaC::symbol>(e.op(0)) && as_rational(e.op(1));
  return std::all_of(e.begin(), e.end(), is_laurent);
}

bool vanishes(const ex& e) {
  if (is_a<numeric>(e) || is_a<GiNaC::symbol>(e)) return e.is_zero();
  const auto symbols = symbols_of(e);
  const unsigned rounds = is_kinked(e) ? 20 : 1;
  unsigned evaluated = 0;
  for (unsigned round = 0; round < rounds; ++round) {
    exmap values;
    for (const ex& symbol : symbols) values[symbol] = probe_value(symbol, round);
    std::optional<numeric> value;
    numeric size = 0;
    try {
      ex sum = 0;
      for (const ex& term : summands(e)) {
        const auto part = approximate(substitute(term, values));
        if (!part) throw std::domain_error("no value");
        sum += *part;
        size += abs(*part);
      }
      value = approximate(sum);
    } catch (const std::exception&) {
      continue;  // This point is a pole.
    }
    if (value && abs(*value) > numeric(round < 12 ? 1e-45 : 1e-25) * (is_a<GiNaC::add>(e) ? size : numeric(1)))
      return false;
    ++evaluated;
  }
  if (is_laurent(e)) return e.expand().is_zero();
  // A product is zero only through a factor, and a small constant factor says nothing.
  if (is_a<GiNaC::mul>(e) && !is_kinked(e)) return std::any_of(e.begin(), e.end(), vanishes);
  return evaluated > 0;
}

GiNaC::exvector summands(const ex& e) {
  return is_a<GiNaC::add>(e) ? GiNaC::exvector(e.begin(), e.end()) : GiNaC::exvector{e};
}
GiNaC::exvector factors_of(const ex& e) {
  return is_a<GiNaC::mul>(e) ? GiNaC::exvector(e.begin(), e.end()) : GiNaC::exvector{e};
}

bool mentions_any(const ex& e, const std::function<bool(const ex&)>& test) {
  if (is_a<GiNaC::symbol>(e)) return test(e);
  return std::any_of(e.begin(), e.end(), [&](const ex& operand) { return mentions_any(operand, test); });
}

bool is_step(const Symbols& symbols, const ex& symbol) {
  for (int axis = 0; axis < axis_count; ++axis) {
    if (symbol.is_equal(symbols.step(axis))) return true;
  }
  return false;
}

std::optional<numeric> degree_in(const ex& e, const ex& symbol) {
  if (!e.has(symbol)) return 0;
  if (e.is_equal(symbol)) return 1;
  if (is_a<GiNaC::power>(e)) {
    const auto base = degree_in(e.op(0), symbol);
    const auto exponent = as_rational(e.op(1));
    return base && exponent ? std::optional(*base * *exponent) : std::nullopt;
  }
  const std::string function = fn::name(e);
  const bool is_product = is_a<GiNaC::mul>(e);
  const bool keeps_degree = is_a<GiNaC::add>(e) || (symbol.info(GiNaC::info_flags::positive) &&
                                                    (function == "abs" || function == "min" || function == "max"));
  if (!is_product && !keeps_degree) return {};
  std::optional<numeric> total;
  for (const ex& operand : e) {
    const auto own = degree_in(operand, symbol);
    if (!own || (total && !is_product && *own != *total)) return {};
    total = is_product ? *own + total.value_or(0) : *own;
  }
  return total;
}

std::optional<ex> solve_for(const ex& e, const ex& value, const ex& symbol) {
  if (value.has(symbol)) return {};
  if (const auto degree = degree_in(e, symbol); degree && !degree->is_zero()) {
    if (value.is_zero() && degree->is_negative()) return {};
    return pow(value / substitute(e, {{symbol, 1}}), degree->inverse());
  }
  const auto parts = linear_parts(e, [&](const ex& part) { return part.is_equal(symbol); });
  if (!parts || parts->coefficients.empty()) return {};
  return (value - parts->rest) / parts->coefficients.at(symbol);
}

ex without_numbers(const Problem& problem, const ex& e) {
  exmap definitions;
  for (const Number& number : problem.numbers) definitions[number.symbol] = number.definition;
  return substitute(e, definitions);
}

exmap set_params(const Problem& problem) {
  exmap values = problem.equal_steps;
  for (const Param& param : problem.params) {
    if (const auto set = problem.fixed.find(param.symbol); set != problem.fixed.end()) {
      values[param.symbol] = substitute(without_numbers(problem, set->second), problem.equal_steps);
    }
  }
  return values;
}

ex shortest(const std::vector<ex>& forms) {
  return *std::ranges::min_element(forms, {}, [](const ex& form) { return to_text(form).size(); });
}

}  // namespace courant
