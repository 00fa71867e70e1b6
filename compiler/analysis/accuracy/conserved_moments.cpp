/// The slow variables of a kinetic scheme, such as a lattice Boltzmann one.
///
/// Each row tends to a relaxation G_k(f) = 0. If numbers l_k make the sum of l_k G_k independent of f, the moment
/// sum l_k f_k is conserved, and the same sum of rows tends to its conservation law. The f_k themselves differ from
/// their equilibria by O(dx), so only in these moments does the scheme show its order.
///
/// The l are the null space of the values of G at arbitrary states, and are then checked on the formulas. Its basis
/// is chosen to be familiar: the plain sum, and the sums weighted by the cells that the fields move in a step.

#include "compiler/analysis/accuracy/conserved_moments.hpp"

#include <algorithm>
#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/refinement_path.hpp"
#include "compiler/symbolic/zero_test.hpp"

namespace courant {
namespace {

using Multipliers = std::vector<numeric>;

/// Independent vectors in reduced echelon form.
class Echelon {
 public:
  /// False if it depends on those so far.
  bool add(Multipliers vector) {
    for (std::size_t k = 0; k < rows_.size(); ++k) subtract(vector, rows_[k], pivots_[k]);
    const auto first = std::ranges::find_if_not(vector, &numeric::is_zero);
    if (first == vector.end()) return false;
    const auto pivot = static_cast<std::size_t>(first - vector.begin());
    const numeric scale = first->inverse();
    for (numeric& entry : vector) entry *= scale;
    for (Multipliers& row : rows_) subtract(row, vector, pivot);
    rows_.push_back(vector);
    pivots_.push_back(pivot);
    return true;
  }

  [[nodiscard]] const std::vector<std::size_t>& pivots() const { return pivots_; }

  [[nodiscard]] std::vector<Multipliers> null_space(std::size_t size) const {
    std::vector<Multipliers> basis;
    for (std::size_t free = 0; free < size; ++free) {
      if (std::ranges::count(pivots_, free) > 0) continue;
      Multipliers& vector = basis.emplace_back(size);
      vector[free] = 1;
      for (std::size_t k = 0; k < rows_.size(); ++k) vector[pivots_[k]] = -rows_[k][free];
    }
    return basis;
  }

 private:
  static void subtract(Multipliers& from, const Multipliers& row, std::size_t pivot) {
    const numeric multiple = from[pivot];
    for (std::size_t k = 0; k < from.size(); ++k) from[k] -= multiple * row[k];
  }

  std::vector<Multipliers> rows_;
  std::vector<std::size_t> pivots_;
};

class MomentSearch {
 public:
  explicit MomentSearch(const Problem& problem) : form_{problem}, unknowns_(problem.unknowns()) {
    form_.problem.symbols = std::make_shared<Symbols>(*problem.symbols);
  }

  std::optional<MomentForm> run() {
    if (!solve_rows()) return {};
    limits_ = constant_changes(form_.problem).value_or(std::vector<ex>());
    if (limits_.empty() || std::ranges::any_of(limits_, vanishes)) return {};
    offer(Multipliers(unknowns_.size(), 1), "rho");
    for (int axis = 1; axis <= symbols().dimensions(); ++axis) {
      for (const Multipliers& speeds : cells_moved(axis)) offer(speeds, "j" + symbols().axis_name(axis));
    }
    for (const Multipliers& vector : sampled_null_space()) offer(vector, "m" + std::to_string(vectors_.size() + 1));
    if (vectors_.empty() || vectors_.size() == unknowns_.size()) return {};
    change_unknowns();
    return streams() ? std::optional(form_) : std::nullopt;
  }

 private:
  [[nodiscard]] Symbols& symbols() const { return *form_.problem.symbols; }

  /// Gives the rows the order of the unknowns, and each newest value the coefficient 1.
  bool solve_rows() {
    std::vector<Equation> rows(unknowns_.size());
    newest_.resize(rows.size());
    for (const Equation& row : scheme_rows(form_.problem)) {
      const std::vector<Sample> own = newest_samples(symbols(), row);
      if (own.size() != 1 || symbols().field(own[0].field).lattice != symbols().field(unknowns_[0]).lattice)
        return false;
      const ex size = row.residual().diff(GiNaC::ex_to<GiNaC::symbol>(symbols().symbol(own[0])));
      const auto k = static_cast<std::size_t>(std::ranges::find(unknowns_, own[0].field) - unknowns_.begin());
      if (size.is_zero() || !symbols().samples(size).empty() || !rows[k].left.is_zero()) return false;
      rows[k] = {row.residual() / size, 0, row.place};
      newest_[k] = own[0];
    }
    std::erase_if(form_.problem.equations, [](const Equation& equation) { return !equation.stage; });
    form_.problem.equations.insert(form_.problem.equations.end(), rows.begin(), rows.end());
    return true;
  }

  /// Two guesses: from where each row reads, if streaming comes last, and from where each field is read, if first.
  [[nodiscard]] std::vector<Multipliers> cells_moved(int axis) const {
    std::vector<Multipliers> guesses(2, Multipliers(unknowns_.size()));
    const std::vector<Equation> rows = scheme_rows(form_.problem);
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const ex own = symbols().symbol(newest_[k]);
      const auto note = [&](numeric& guess, const Sample& sample) {
        if (!symbols().symbol(sample).is_equal(own))
          guess = newest_[k].at[axis].rational() - sample.at[axis].rational();
      };
      for (const Sample& sample : symbols().samples(rows[k].residual())) {
        if (symbols().field(sample.field).is_computed()) note(guesses[0][k], sample);
      }
      for (const Equation& equation : form_.problem.equations) {
        for (const Sample& sample : symbols().samples(equation.residual())) {
          if (sample.field == unknowns_[k]) note(guesses[1][k], sample);
        }
      }
    }
    return guesses;
  }

  [[nodiscard]] bool is_state(const ex& symbol) const {
    const Jet* jet = symbols().jet(symbol);
    return jet != nullptr && symbols().field(jet->field).role == Role::unknown;
  }

  /// The limits at an arbitrary state, less those at another with the same params. Nothing unless they are rational.
  [[nodiscard]] std::optional<Multipliers> change_at(unsigned trial) const {
    GiNaC::lst all;
    for (const ex& limit : limits_) all.append(limit);
    const std::vector<ex> variables = symbols_of(all);
    exmap one;
    exmap other;
    for (std::size_t k = 0; k < variables.size(); ++k) {
      one[variables[k]] = arbitrary_value(k, 2 * trial);
      other[variables[k]] = arbitrary_value(k, is_state(variables[k]) ? 2 * trial + 1 : 2 * trial);
    }
    Multipliers change;
    for (const ex& limit : limits_) {
      const auto value = as_rational(substitute(limit, one) - substitute(limit, other));
      if (!value) return {};
      change.push_back(*value);
    }
    return change;
  }

  [[nodiscard]] std::vector<Multipliers> sampled_null_space() const {
    Echelon changes;
    for (unsigned trial = 0; changes.pivots().size() + vectors_.size() < unknowns_.size(); ++trial) {
      const auto change = change_at(trial);
      if (!change) return {};
      if (!changes.add(*change)) break;
    }
    return changes.null_space(unknowns_.size());
  }

  /// Keeps a moment if it is new, and is conserved but for a source.
  void offer(const Multipliers& vector, std::string name) {
    Echelon with = independent_;
    if (!with.add(vector)) return;
    exmap other;
    for (const int field : unknowns_) other[symbols().symbol(Jet{field})] = arbitrary_value(other.size(), 0);
    GiNaC::exvector terms;
    for (std::size_t k = 0; k < vector.size(); ++k) terms.push_back(vector[k] * limits_[k]);
    const ex change = GiNaC::add(terms);
    if (!vanishes(change - substitute(change, other))) return;
    independent_ = with;
    vectors_.push_back(vector);
    while (is_taken(name)) name += '0';
    Field field = symbols().field(unknowns_[0]);
    field.name = name;
    ex sum = 0;
    for (std::size_t k = 0; k < vector.size(); ++k) sum += vector[k] * symbols().symbol(Jet{unknowns_[k]});
    form_.moments.push_back({symbols().add(field), sum});
  }

  [[nodiscard]] bool is_taken(const std::string& name) const {
    for (int field = 0; field < symbols().field_count(); ++field) {
      if (symbols().field(field).name == name) return true;
    }
    return std::ranges::count(form_.problem.quantities, name, name_of) > 0;
  }

  void change_unknowns() {
    const std::vector<std::size_t>& rows = independent_.pivots();
    GiNaC::lst definitions;
    GiNaC::lst replaced;
    form_.mixing.assign(unknowns_.size(), std::vector<ex>(unknowns_.size()));
    for (std::size_t k = 0; k < unknowns_.size(); ++k) form_.mixing[k][k] = 1;
    std::vector<std::size_t> places = rows;
    std::ranges::sort(places);
    for (std::size_t k = 0; k < places.size(); ++k) {
      MomentForm::Moment& moment = form_.moments[k];
      moment.replaced = unknowns_[places[k]];
      form_.mixing[places[k]].assign(vectors_[k].begin(), vectors_[k].end());
      definitions.append(symbols().symbol(Jet{moment.field}) == moment.sum);
      replaced.append(symbols().symbol(Jet{moment.replaced}));
    }
    const ex solution = GiNaC::lsolve(definitions, replaced);
    for (std::size_t k = 0; k < places.size(); ++k) form_.moments[k].value = solution.op(k).rhs().expand();
    const auto image = [&](const Sample& sample) {
      const auto moment = std::ranges::find(form_.moments, sample.field, &MomentForm::Moment::replaced);
      return moment == form_.moments.end() ? symbols().symbol(sample) : symbols().at_point(moment->value, sample.at);
    };
    for (Equation& equation : form_.problem.equations) {
      equation.left = symbols().map_samples(equation.left, image);
      equation.right = symbols().map_samples(equation.right, image);
    }
    for (const MomentForm::Moment& moment : form_.moments) {
      symbols().field(moment.replaced).role = Role::given;
      form_.problem.quantities.push_back(symbols().symbol(Jet{moment.field}));
    }
  }

  /// Whether some row has a first derivative in space without a factor dt. An old level only lags in time.
  [[nodiscard]] bool streams() const {
    const int weight = refinement_weights(form_.problem).space;
    const auto is_gradient = [&](const ex& symbol) {
      return is_state(symbol) && symbols().jet(symbol)->orders[0] == 0 && symbols().jet(symbol)->order() == 1;
    };
    for (Series& row : expand_mixed(form_.problem, {}, weight + 1, budget::recognition_series_terms)) {
      for (const ex& term : summands(row.terms[weight])) {
        const auto power = degree_in(term, symbols().step(0));
        if (mentions_any(term, is_gradient) && power.value_or(0) <= 0) return true;
      }
    }
    return false;
  }

  MomentForm form_;
  std::vector<int> unknowns_;
  /// For each row, its newest value and what it tends to.
  std::vector<Sample> newest_;
  std::vector<ex> limits_;
  std::vector<Multipliers> vectors_;
  Echelon independent_;
};

}  // namespace

std::optional<MomentForm> in_moments(const Problem& problem) { return MomentSearch(problem).run(); }

}  // namespace courant
