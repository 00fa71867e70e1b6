#pragma once

#include <memory>

#include "compiler/analysis/instance/constraint.hpp"

namespace courant {

struct StudiedProblem;

/// How long the step of one problem may be.
struct StepLimit {
  /// The end of the stable interval that starts at dt = 0: nothing if it has no end, and 0 if no step is stable.
  std::optional<double> dt;
  /// The mode that sets it.
  std::optional<Instability> cause;
  /// The longest step worth taking. It is `dt` unless that is 0. Then it is the limit of the rest, if the cause is one
  /// end or one interface; or the step at which fast growth sets in, if the cause is a slow growth.
  std::optional<double> usable;
  /// If a step stops following the PDE's own growth before anything else limits it: the rate of that growth.
  std::optional<double> growth_rate;
};

/// The stability of one problem at its own values, with no term dropped. It serves the report, the check before a run
/// and the default step. Its functions throw MissingValue, Unsupported, OverBudget, or an InputError about the data.
class StepStudy {
 public:
  /// Coefficients that depend on t are looked at up to `duration`. The state is the initial data, unless one is given,
  /// which is then that at the time `duration`.
  StepStudy(const Problem& problem, const Grid& grid, double duration, std::map<int, StoredField> state = {});
  ~StepStudy();

  const StepLimit& limit();
  /// What grows at one step: the first thing found in the interior, or else one thing for each end. For a step below
  /// the limit, that is much quicker than finding the limit.
  std::vector<Instability> instabilities(double dt);

  /// Whether a step exactly at the limit is unstable, as a root is repeated there.
  bool is_limit_open() { return repeated_root().has_value(); }
  /// How often a root on the unit circle may be repeated: twice if the PDE is of second order in time.
  int allowed_multiplicity();

  /// Whether all points of the interior have the same weights.
  [[nodiscard]] bool is_uniform() const;
  [[nodiscard]] bool varies_in_time() const;
  /// Whether the step is singular at the constant wave, so that waves longer than the domain are left out.
  [[nodiscard]] bool has_potential() const;
  /// The point that sets the limit, if that has been found, and else one at which a coefficient is extreme.
  [[nodiscard]] GridPoint typical_point() const;
  /// Of a given, an unknown or a coordinate.
  double value_at(int field, const GridPoint& point, double dt);
  /// What was assumed, and what was left out, so far.
  [[nodiscard]] std::vector<std::string> notes() const;

 private:
  const std::optional<Instability>& repeated_root();
  /// Of a step that the limit allows.
  std::vector<Instability> weak_instabilities(double dt);

  std::unique_ptr<StudiedProblem> problem_;
  std::optional<StepLimit> limit_;
  bool has_sought_repeated_root_ = false;
  std::optional<Instability> repeated_root_;
};

}  // namespace courant
