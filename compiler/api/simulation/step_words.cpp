#include "compiler/api/simulation/step_words.hpp"

#include <fmt/format.h>

#include <cmath>

#include "compiler/discretise/partition_domain.hpp"
#include "compiler/report/report.hpp"
#include "compiler/symbolic/unsupported.hpp"

namespace courant {

std::optional<std::string> try_step_study(const std::function<void()>& work) {
  try {
    return try_analysis(work);
  } catch (const MissingValue& missing) {
    return fmt::format("that needs {}", missing.what());
  }
}

std::string part_of(const Grid& grid, const Instability& mode) {
  constexpr std::size_t article = std::string_view("the ").size();
  return mode.axis == 0 ? "interior" : end_text(grid, mode.axis, mode.is_upper).substr(article);
}

std::vector<std::pair<std::string, double>> place_of(const StepStudy& study, const Problem& problem, const Grid& grid,
                                                     const Instability& mode) {
  std::vector<std::pair<std::string, double>> coordinates;
  if (mode.axis == 0 && study.is_uniform()) return coordinates;
  const std::vector<runtime::Axis> axes = grid.axes({});
  for (int axis = 1; axis <= grid.dimensions; ++axis) {
    // A ghost point stands for its end, and a point past a periodic seam for its image.
    const std::int64_t intervals = grid.intervals[axis];
    std::int64_t index = mode.point.index[grid.dim(axis)];
    index = grid.periodic[axis] ? index - runtime::round_down(index, intervals)
                                : std::clamp<std::int64_t>(index, 0, intervals);
    coordinates.emplace_back(problem.symbols->field(axis).name, axes[axis - 1].at(index));
  }
  return coordinates;
}

std::string growth_text(const Problem& problem, const Instability& mode) {
  if (mode.normal_mode) return report::text(*mode.normal_mode);
  const double growth = std::abs(mode.z) - 1;
  const auto angle = static_cast<double>(std::abs(mode.wave[0]));
  std::string subject = mode.axis != 0 ? "a mode there" : "a mode";
  if (problem.dimensions() == 1 && angle > 0)
    subject = angle < 0.3
                  ? "a long wave"
                  : fmt::format("the {:.2g} {} wave", 2 * std::numbers::pi / angle, name_of(problem.symbols->step(1)));
  const std::string when = mode.point.time != 0 ? fmt::format(" at t = {:.4g}", mode.point.time) : "";
  if (mode.is_repeated) return fmt::format("a repeated root lets {} grow with the number of steps{}", subject, when);
  // A root this near the unit circle may lie on it.
  constexpr double least_growth = 1e-14;
  if (growth < least_growth)
    return fmt::format("{} is neutral, with a factor of modulus 1, and errors in it pile up{}", subject, when);
  // Two digits of the growth show, however small it is.
  const int decimals = 1 + static_cast<int>(std::ceil(-std::log10(growth)));
  const std::string factor =
      growth < 0.01 ? fmt::format("{:.{}f}", 1 + growth, decimals) : fmt::format("{:.3g}", 1 + growth);
  return fmt::format("{} grows by a factor of {} in each step{}", subject, factor, when);
}

namespace {

std::string near_text(const StepStudy& study, const Problem& problem, const Grid& grid, const Instability& mode) {
  return report::near_text(place_of(study, problem, grid, mode), mode.axis != 0);
}

}  // namespace

std::string where_text(const StepStudy& study, const Problem& problem, const Grid& grid, const Instability& mode) {
  return (mode.axis != 0 ? " at the " + part_of(grid, mode) : "") + near_text(study, problem, grid, mode);
}

std::string instability_warning(StepStudy& study, const Problem& problem, const Grid& grid, const Instability& mode,
                                const std::string& step) {
  std::string text = mode.axis != 0 ? fmt::format("the boundary at the {} is unstable: ", part_of(grid, mode))
                                    : fmt::format("the scheme is unstable at {}: ", step);
  text += growth_text(problem, mode) + near_text(study, problem, grid, mode);
  const StepLimit& limit = study.limit();
  if (limit.dt == 0.0) text += "; no step is stable";
  if (mode.is_repeated) return text + "; this step is the limit, so take a shorter one";
  if (limit.usable && *limit.usable <= mode.dt)
    text += fmt::format("{} dt = {}", limit.dt > 0 ? "; the limit is about" : ", and growth is fast beyond",
                        report::limit_text(*limit.usable));
  return text;
}

}  // namespace courant
