#pragma once

#include <optional>
#include <utility>

#include "compiler/analysis/findings.hpp"
#include "compiler/analysis/instance/linearised_scheme.hpp"

namespace courant {

/// A mode that grows faster than the PDE's own do.
struct Instability {
  double dt = 0;
  /// By which a step multiplies it.
  std::complex<double> z;
  /// Its phase angles along the axes on which it is a wave.
  Wave wave{};
  /// Where it is largest.
  GridPoint point;
  /// The axis of the end that it belongs to, or 0 for the interior.
  int axis = 0;
  bool is_upper = false;
  /// If it is a neutral mode of the end, which makes reflections grow.
  std::optional<NormalMode> normal_mode;
  Linearisation linearisation;
  /// If it is a wave of the frozen scheme: where that is frozen.
  std::optional<Neighbourhood> frozen;
  /// Whether it has a repeated root on the unit circle, and so grows only like a power of the number of steps.
  bool is_repeated = false;
};

/// One part of a problem that restricts its step.
class Constraint {
 public:
  virtual ~Constraint() = default;

  /// The mode that grows fastest at this step, if one does.
  virtual std::optional<Instability> at(double dt) = 0;
  /// By how much the worst mode of one wave grows too fast in a step. It is positive only if one does.
  virtual double excess(double dt, const Wave& wave) = 0;
  /// The relative accuracy to which a limit can be found.
  [[nodiscard]] virtual double precision() const = 0;
  /// The rate of the frozen PDE's growth, as far as it has been seen.
  [[nodiscard]] virtual double frozen_rate() const { return 0; }

  /// The end of a stable interval below a step that fails, or 0 if all smaller steps fail too. `failure` becomes the
  /// mode that sets it.
  double limit_below(Instability& failure);
  /// The same for the one wave of `failure`, and not rounded.
  double limit_of_wave(const Instability& failure);
};

/// The modes of one neighbourhood.
class LocalConstraint : public Constraint {
 public:
  /// With no `waves`, all are searched. Growth up to `tolerated` in a step is let pass.
  LocalConstraint(LinearisedScheme& scheme, Neighbourhood where, int dimensions, std::vector<Wave> waves,
                  double tolerated);

  std::optional<Instability> at(double dt) override;
  double excess(double dt, const Wave& wave) override;
  [[nodiscard]] double precision() const override;
  [[nodiscard]] double frozen_rate() const override { return pde_wave_ ? pde_rate : 0; }

  /// The fastest that the PDE's own modes were seen to grow here, as a rate in time.
  double pde_rate = 0;
  /// That rate is never looked for at a shorter step than this, where rounding would hide it.
  double least_probe = 0;
  /// Whether to place the worst wave to the last digits, which takes several times as long.
  bool is_thorough = false;
  /// Whether a mode that reaches a cut grew at some step.
  bool saw_wider_growth = false;

 private:
  [[nodiscard]] LocalStep::Allowance allowance(const LocalStep& step, double dt) const;
  /// Looks for growth of the PDE at waves like this one. Returns whether that raised `pde_rate`.
  bool learn_pde_rate(double dt, const Wave& wave);
  /// The fastest rate at waves like this one, and the wave that has it.
  [[nodiscard]] std::pair<double, Wave> rate_of_frozen_pde(double dt, const Wave& wave);
  [[nodiscard]] double rate_of_pde_in_window(double dt, const Wave& wave);

  LinearisedScheme& scheme_;
  Neighbourhood where_;
  int dimensions_;
  std::vector<Wave> waves_;
  double tolerated_;
  /// The step at which the PDE's rate was last looked for.
  double learnt_at_ = 0;
  /// For a frozen point, the wave that grows at that rate.
  std::optional<Wave> pde_wave_;
};

}  // namespace courant
