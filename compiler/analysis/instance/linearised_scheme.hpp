#pragma once

#include <deque>
#include <optional>

#include "compiler/analysis/instance/coefficient_scan.hpp"
#include "compiler/analysis/instance/local_step.hpp"
#include "compiler/discretise/equation_on_box.hpp"

namespace courant {

/// One of the ways in which a scheme can be made linear at a point.
struct Linearisation {
  /// Whether givens and coordinates have their values at each point of the stencil, and not all those of its centre.
  bool keeps_differences = false;
  /// If it is not 0, the state has a slight profile whose differences grow by this ratio from point to point. That
  /// puts a limiter on one of its branches.
  double ratio = 0;
  NumericFormula::Clips clips = NumericFormula::Clips::as_they_stand;

  auto operator<=>(const Linearisation&) const = default;
};

/// The part of a problem that a LocalStep stands for.
struct Neighbourhood {
  /// The state is that of this point, and so are the coefficients along the axes of the wave.
  GridPoint centre;
  /// The points whose actual rows are taken. Along an axis of the wave it is one point thick.
  Box window = runtime::box_at(centre.index);
  Linearisation linearisation;
  /// Values that a boundary gives to unknowns, in place of the state's.
  std::map<int, NumericFormula::Value> imposed;
};

/// The equations of a step, ready to give their weights at any point and for any dt.
class LinearisedScheme {
 public:
  /// Throws MissingValue or Unsupported.
  explicit LinearisedScheme(GridValues& data);

  /// With a `refinement` below 1, the grid is that much finer round the centre.
  LocalStep step(const Neighbourhood& where, double dt, double refinement = 1);

  /// If the step has a potential at this point, all later steps keep to the waves that the domain holds.
  void look_for_potentials(const Neighbourhood& where, double dt);
  /// Nothing if all waves count.
  [[nodiscard]] const std::optional<HeldWaves>& held_waves() const { return held_waves_; }

  /// What the weights depend on: those of the interior, and with an `axis` those of its ends too.
  [[nodiscard]] std::vector<Coefficient> coefficients(int axis = 0) const;
  /// The points at which all the interior equations hold, and those at which any equation does.
  [[nodiscard]] const Box& interior() const { return interior_; }
  [[nodiscard]] const Box& extent() const { return extent_; }
  /// The points along a dimension that the widest equation reaches from its own.
  [[nodiscard]] std::int64_t reach(int dim) const { return reach_[dim]; }
  /// Whether an end has rows that do more than give values.
  [[nodiscard]] bool couples_at_end(int axis, bool upper) const;
  /// By time and by unknown: the values that an end holds, beside a point of the interior.
  std::map<double, std::map<int, NumericFormula::Value>> imposed_values(int axis, bool upper, const Index3& beside,
                                                                        const std::vector<double>& times, double dt);

  [[nodiscard]] bool is_linear() const { return is_linear_; }
  /// Whether a variable passes through a kink or a jump.
  [[nodiscard]] bool has_switches() const { return has_switches_; }
  /// Whether a coefficient is a difference of givens or coordinates, which freezing them would lose.
  [[nodiscard]] bool has_differences() const { return has_differences_; }
  /// Why the equations at the ends are left out, if they are.
  [[nodiscard]] const std::string& why_no_ends() const { return why_no_ends_; }

 private:
  struct Read {
    int node = 0;
    int field = 0;
    int age = 0;
    Index3 shift{};
  };
  /// A residual without its forcing, and what its inputs are.
  struct Row {
    NumericFormula formula;
    int output = 0;
    int field = 0;
    std::vector<Read> reads;
    /// Givens and coordinates.
    std::vector<GridValues::Leaf> data;
    /// The node and the axis of each step.
    std::vector<std::pair<int, int>> steps;
  };
  class Evaluation;

  void place_equations();
  [[nodiscard]] ex without_forcing(const EquationOnBox& equation) const;
  const Row& row_of(const EquationOnBox& equation);
  [[nodiscard]] const EquationOnBox* equation_at(int field, const Index3& point, const Box& window) const;
  [[nodiscard]] bool is_at_end(const EquationOnBox& equation, int axis, bool upper) const;
  /// Whether an end gives the value of a field, and not its slope.
  bool fixes_at_end(int field, int axis, bool upper, const Neighbourhood& where, double dt);

  GridValues& data_;
  const Symbols& symbols_;
  /// The values of the grid, but for its steps.
  exmap constants_;
  /// Those of the interior, one for each field; and those of the whole step, on disjoint boxes.
  std::vector<EquationOnBox> interior_equations_;
  std::vector<EquationOnBox> equations_;
  std::map<ex, Row, GiNaC::ex_is_less> rows_;
  std::map<const EquationOnBox*, const Row*> row_by_equation_;
  Box interior_;
  Box extent_;
  Index3 reach_{};
  bool is_linear_ = true;
  bool has_switches_ = false;
  bool has_differences_ = false;
  std::string why_no_ends_;
  std::optional<HeldWaves> held_waves_;
};

}  // namespace courant
