/// Writes results as JSON; docs/json.md describes the keys. Each command prints one object that starts with "format":
///
///   analyze    {format, title, pde, numbers, scheme, accuracy, symbol, stability, boundary, ..., notes}
///   run        {format, N, steps, dt, time, numbers, fields, error, timing, ...}
///   converge   {format, levels: [run, ...], order, predicted, notes}
///   sweep      {format, rows: [{settings, outcome, run}, ...]}
///   compare    {format, schemes: [analyze, ...]}
///
/// Keys keep the order in which they are set. Infinities and NaNs become null, and bytes that are not UTF-8 become
/// U+FFFD.

#include <nlohmann/json.hpp>

#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/report/report.hpp"
#include "compiler/report/words.hpp"

namespace courant::report {
namespace {

using Json = nlohmann::ordered_json;

/// Keys are only ever added, so this changes only if that promise has to be broken.
constexpr int format_version = 1;

std::string document(const Json& body) {
  Json whole = {{"format", format_version}};
  whole.update(body);
  return whole.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// A whole order is written as 2, not as 2.0.
Json order_json(const std::optional<double>& order) {
  return order && *order == std::floor(*order) ? Json(static_cast<int>(*order)) : or_null(order);
}

/// Sets the key only if the text is not empty.
void put(Json& object, const char* key, const std::string& text) {
  if (!text.empty()) object[key] = text;
}

template <class T>
Json object_of(const std::vector<std::pair<std::string, T>>& entries) {
  Json object = Json::object();
  for (const auto& [name, value] : entries) object[name] = value;
  return object;
}

Json to_json(const Region& region) {
  Json object = {{"verdict", word(region.verdict)}};
  if (region.verdict != Verdict::undecided) object["certainty"] = region.certainty.word();
  object["free"] = region.free;
  put(object, "condition", region.condition);
  if (region.intervals) {
    Json& list = object["stable"] = Json::array();
    for (const Interval& interval : *region.intervals) {
      Json& entry = list.emplace_back();
      for (const auto& [name, end] :
           {std::pair(std::string("lo"), interval.lower), std::pair(std::string("hi"), interval.upper)}) {
        entry[name] = end ? Json(end->value) : Json();
        entry[name + "_closed"] = end && end->closed;
        entry[name + "_exact"] = end && !end->exact.empty() ? Json(end->exact) : Json();
        if (end && !end->polynomial.empty()) entry[name + "_polynomial"] = end->polynomial;
      }
    }
  }
  put(object, "reason", region.reason);
  return object;
}

/// The region of a property other than stability, with the verdicts "yes" and "no", and its intervals under "holds".
Json property_json(const Region& region) {
  Json object = to_json(region);
  if (region.verdict == Verdict::always || region.verdict == Verdict::never)
    object["verdict"] = region.verdict == Verdict::always ? "yes" : "no";
  if (region.intervals) object["holds"] = Json(object["stable"]);
  object.erase("stable");
  return object;
}

Json to_json(const SteadyFindings& steady) {
  Json object = {
      {"elliptic", {{"pde", property_json(steady.pde_elliptic)}, {"scheme", property_json(steady.scheme_elliptic)}}}};
  if (steady.maximum_principle) object["maximum_principle"] = property_json(*steady.maximum_principle);
  if (!steady.rates) return object;
  Json& rates = object["convergence"] = {{"N", steady.rates->intervals},
                                         {"certainty", "numerical"},
                                         {"condition_number", or_null(steady.rates->condition_number)},
                                         {"smoothing_factor", steady.rates->smoothing_factor}};
  for (const auto& [name, factor, omega] : steady.rates->methods)
    rates["solvers"][name] = {{"rate", factor}, {"omega", or_null(omega)}};
  return object;
}

Json to_json(const Stability& stability) {
  Json object = to_json(stability.region);
  if (!stability.worst_wave.empty()) object["worst_wave"] = stability.worst_wave;
  if (stability.unconditional) object["unconditional"] = to_json(*stability.unconditional);
  if (stability.eigenvalues) object["eigenvalues"] = to_json(*stability.eigenvalues);
  put(object, "norm", stability.norm);
  for (const CrossSection& row : stability.table) {
    Json& entry = object["table"].emplace_back(to_json(row.region));
    entry["at"] = object_of(row.at);
  }
  object["notes"] = stability.notes;
  return object;
}

Json to_json(const Accuracy& accuracy) {
  if (!accuracy.reason.empty()) return {{"reason", accuracy.reason}};
  Json object = {{"consistent", accuracy.consistent},
                 {"conditional", accuracy.conditional},
                 {"time", order_json(accuracy.time)},
                 {"space", order_json(accuracy.space)},
                 {"overall", order_json(accuracy.overall)}};
  object["leading"] =
      accuracy.leading.size() > 1 ? Json(accuracy.leading) : Json(accuracy.leading.empty() ? "0" : accuracy.leading[0]);
  if (accuracy.above.time) object["above"]["time"] = order_json(accuracy.above.time);
  if (accuracy.above.space) object["above"]["space"] = order_json(accuracy.above.space);
  if (accuracy.above.overall) object["above"]["overall"] = order_json(accuracy.above.overall);
  for (const Accuracy::Rise& rise : accuracy.rises) {
    object["rises"].push_back({{"where", rise.where}, {"overall", order_json(rise.order)}});
    if (rise.above) object["rises"].back()["above"] = order_json(rise.above);
  }
  put(object, "must_vanish", accuracy.must_vanish);
  if (!accuracy.otherwise_solves.empty()) object["otherwise_solves"] = accuracy.otherwise_solves;
  if (accuracy.start_order) object["start_order"] = order_json(accuracy.start_order);
  object["notes"] = accuracy.notes;
  return object;
}

Json to_json(const Amplification& amplification) {
  Json object = {{"polynomial", amplification.polynomial}};
  put(object, "factor", amplification.factor);
  put(object, "squared_modulus", amplification.squared_modulus);
  if (!amplification.matrix.empty()) {
    Json& rows = object["matrix"] = Json::array();
    for (const auto& row : amplification.matrix) rows.emplace_back(row);
    object["state"] = amplification.state;
  }
  return object;
}

Json to_json(const Mode& mode) {
  const Root first = mode.roots.empty() ? Root() : mode.roots[0];
  Json object = {{"theta", mode.angles},
                 {"modulus", mode.modulus},
                 {"phase_speed", or_null(first.phase_speed)},
                 {"group_velocity", or_null(first.group_velocity)}};
  if (!mode.at.empty()) object["at"] = object_of(mode.at);
  for (const Root& root : mode.roots) {
    object["roots"].push_back({{"principal", root.principal},
                               {"g", {root.value.real(), root.value.imag()}},
                               {"modulus", std::abs(root.value)},
                               {"phase_speed", or_null(root.phase_speed)},
                               {"group_velocity", or_null(root.group_velocity)}});
  }
  return object;
}

Json to_json(const Waves& waves) {
  Json object = {{"at", object_of(waves.at)}, {"phase_error", waves.tolerance}};
  for (const Waves::Direction& direction : waves.directions) {
    object["directions"].push_back({{"direction", direction.vector},
                                    {"points_per_wavelength", or_null(direction.points_per_wavelength)},
                                    {"phase_error_at_10_points", direction.phase_error}});
  }
  return object;
}

Json to_json(const Posedness& posedness) {
  Json object = {{"verdict", word(posedness.kind)}};
  put(object, "reason", posedness.reason);
  put(object, "type", posedness.type);
  if (!posedness.speeds.empty()) object["speeds"] = posedness.speeds;
  put(object, "witness", posedness.witness);
  return object;
}

Json to_json(const Instance& instance) {
  Json object = Json::object();
  if (const auto& limit = instance.limit) {
    object["dt_limit"] = or_null(limit->dt);
    if (limit->number) object["number_limit"] = limit->number->second;
    for (const auto& coordinate : limit->where) object["where"].push_back(coordinate.second);
    put(object, "set_by", limit->set_by);
    if (limit->dt == 0.0 && limit->usable) object["dt_usable"] = *limit->usable;
    object["certainty"] = limit->proved ? "proved" : "numerical";
  }
  if (instance.dt) object["dt"] = *instance.dt;
  if (instance.is_stable) object["stable"] = *instance.is_stable;
  if (instance.accuracy) object["accuracy"] = to_json(*instance.accuracy);
  if (instance.posedness) object["well_posed"] = word(instance.posedness->kind);
  put(object, "growth", instance.growth);
  put(object, "missing", instance.missing);
  put(object, "reason", instance.reason);
  object["notes"] = instance.notes;
  return object;
}

Json to_json(const NormalMode& mode) {
  Json object = {{"kind", word(mode.kind)}};
  if (mode.kind == NormalMode::Kind::count) object["surplus"] = mode.surplus;
  if (mode.kind == NormalMode::Kind::count || mode.kind == NormalMode::Kind::interior) return object;
  object["z"] = {mode.z.real(), mode.z.imag()};
  object["kappa"] = {mode.kappa.real(), mode.kappa.imag()};
  if (mode.group_velocity) object["group_velocity"] = *mode.group_velocity;
  if (!mode.tangential.empty()) object["tangential"] = mode.tangential;
  return object;
}

Json to_json(const EndFindings& end) {
  Json object = to_json(end.region);
  if (end.mode && end.mode->kind == NormalMode::Kind::marginal) {
    object["marginal"] = to_json(*end.mode);
  } else if (end.mode && end.region.free.empty()) {
    object.update(to_json(*end.mode));
  } else if (end.mode) {
    object["example"] = to_json(*end.mode);
    object["example"]["at"] = object_of(end.mode->at);
  }
  put(object, "criterion", end.criterion);
  for (const EndFindings::SuggestedClosure& cure : end.closures)
    object["closures"].push_back({{"name", cure.name}, {"lines", cure.lines}, {"stability", to_json(cure.region)}});
  for (const BoundaryEquation& equation : end.equations) {
    object["equations"].push_back({{"line", equation.line},
                                   {"physical", equation.is_physical},
                                   {"order", order_json(equation.order)},
                                   {"lowers_order", equation.lowers_order}});
  }
  if (end.posedness) object["well_posed"] = to_json(*end.posedness);
  return object;
}

Json to_json(const FiniteGrid& grid) {
  Json object = to_json(grid.region);
  object["N"] = grid.intervals;
  if (grid.spectral_radius) object["spectral_radius"] = *grid.spectral_radius;
  if (grid.other_parity) object["other_parity"] = to_json(*grid.other_parity);
  object["eigenvalues_mislead"] = grid.misleads_at.has_value();
  return object;
}

Json to_json(const NormPair& norms) { return {{"l2", norms.l2}, {"max", norms.max}}; }

Json to_json(const RunResult& run) {
  Json object = {{"N", run.intervals},
                 {"steps", run.steps},
                 {"dt", run.dt},
                 {"time", run.time},
                 {"numbers", object_of(run.numbers)}};
  if (run.is_steady) {
    for (const char* key : {"steps", "dt", "time"}) object.erase(key);
    object["iterations"] = run.work();
  }
  if (run.converged) object["converged"] = *run.converged;
  for (const FieldResult& field : run.fields) {
    object["fields"][field.name] =
        field.is_complex ? Json{{"l2", field.l2}} : Json{{"min", field.min}, {"max", field.max}, {"l2", field.l2}};
    if (field.error) object["error"][field.name] = to_json(*field.error);
  }
  object["timing"] = {{"check", run.check_seconds},
                      {"compile", run.compile_seconds},
                      {"stepping", run.stepping_seconds},
                      {"updates_per_second", run.updates_per_second}};
  object["updates_per_second"] = run.updates_per_second;
  object["threads"] = run.threads;
  object["processes"] = run.processes;
  object["precision"] = run.is_single ? "single" : "double";
  object["solvers"] = run.solvers;
  for (const SolveResult& solve : run.solves) {
    object["solves"].push_back({{"fields", solve.fields},
                                {"method", solve.method},
                                {"iterations", solve.iterations},
                                {"newton_steps", solve.newton_steps},
                                {"omega", or_null(solve.omega)},
                                {"predicted_rate", or_null(solve.predicted_rate)},
                                {"observed_rate", or_null(solve.observed_rate)},
                                {"incompatibility", or_null(solve.incompatibility)},
                                {"residuals", solve.residuals}});
  }
  object["notes"] = run.notes;
  for (const ProbeResult& probe : run.probes)
    object["probes"]["series"].push_back({{"field", probe.field}, {"at", probe.place}, {"values", probe.values}});
  if (!run.probes.empty()) object["probes"]["t"] = run.probe_times;
  if (run.converged) object["history"] = run.history;
  return object;
}

}  // namespace

std::string json(const Findings& findings, const std::optional<RunResult>& run) {
  Json object = {{"title", findings.title}, {"pde", findings.pde}, {"numbers", object_of(findings.numbers)}};
  object["scheme"] = {{"implicit", findings.is_implicit},      {"linear", findings.is_linear},
                      {"steady", findings.steady.has_value()}, {"levels", findings.levels},
                      {"points", or_null(findings.points)},    {"conservative", or_null(findings.is_conservative)}};
  object["accuracy"] = to_json(findings.accuracy);
  if (findings.modified_equation) object["modified_equation"] = object_of(findings.modified_equation->coefficients);
  Json& symbol = object["symbol"] = Json::object();
  put(symbol, "pde", findings.pde_symbol);
  put(symbol, "scheme", findings.scheme_symbol);
  for (const auto& [name, formula] : findings.semi_discrete)
    symbol[name == "symbol" ? "semi_discrete" : "modified_wave_number"] = formula;
  if (findings.amplification) object["amplification"] = to_json(*findings.amplification);
  object.update(findings.steady ? to_json(*findings.steady) : Json{{"stability", to_json(findings.stability)}});
  for (const AxisFindings& axis : findings.boundaries) {
    // The ends of x stand directly under "boundary", and those of y and z in objects within it.
    Json& ends = axis.axis == 1 ? object["boundary"] : object["boundary"][axis.axis == 2 ? "y" : "z"];
    ends = {{"left", to_json(axis.ends[0])}, {"right", to_json(axis.ends[1])}, {"both", to_json(axis.both)}};
  }
  if (findings.finite_grid) object["finite_grid"] = to_json(*findings.finite_grid);
  if (findings.monotone) object["monotone"] = to_json(*findings.monotone);
  if (findings.dissipation)
    object["dissipation"] = {{"kind", word(findings.dissipation->kind)},
                             {"order", or_null(findings.dissipation->order)}};
  if (findings.waves) object["waves"] = to_json(*findings.waves);
  if (findings.mode) object["mode"] = to_json(*findings.mode);
  if (!findings.steady) object["well_posed"] = to_json(findings.posedness);
  if (findings.instance) object["instance"] = to_json(*findings.instance);
  if (const auto& rounded = findings.rounded) {
    object["rounded"]["accuracy"] = to_json(rounded->accuracy);
    if (!findings.steady) object["rounded"]["stability"] = to_json(rounded->stability);
    for (const auto& [decimal, value] : rounded->values)
      object["rounded"]["values"].push_back({{"decimal", decimal}, {"stands_for", value}});
  }
  object["notes"] = findings.notes;
  if (run) object["run"] = to_json(*run);
  return document(object);
}

std::string json(const std::vector<ComparedScheme>& contenders) {
  Json schemes = Json::array();
  for (const ComparedScheme& contender : contenders) {
    Json& scheme = schemes.emplace_back(Json::parse(json(contender.findings)));
    scheme.erase("format");
    scheme["scheme"]["reads"] = contender.plot_data.reads;
  }
  return document({{"schemes", schemes}});
}

std::string json(const RunResult& run) { return document(to_json(run)); }

std::string json(const Convergence& convergence) {
  Json object = {{"levels", Json::array()}, {"order", Json::object()}};
  for (const RunResult& level : convergence.levels) object["levels"].push_back(to_json(level));
  for (const Convergence::Order& field : convergence.fields) {
    if (!field.orders.empty()) object["order"][field.field] = to_json(field.orders.back());
  }
  object["predicted"] = order_json(convergence.predicted);
  object["notes"] = convergence.notes;
  return document(object);
}

std::string json(const Sweep& sweep) {
  Json object = {{"rows", Json::array()}};
  for (const Sweep::Row& row : sweep.rows) {
    Json& entry = object["rows"].emplace_back(Json{{"settings", Json::object()}});
    for (std::size_t k = 0; k < row.values.size(); ++k) entry["settings"][sweep.names[k]] = row.values[k];
    if (sweep.bisected.empty()) {
      entry["outcome"] = word(row.outcome);
      put(entry, "message", row.message);
      if (row.run) entry["run"] = to_json(*row.run);
    } else {
      entry["works"] = or_null(row.works);
      entry["fails"] = or_null(row.fails);
    }
  }
  return document(object);
}

std::string json(const std::string& key, const std::string& value) { return document({{key, value}}); }

}  // namespace courant::report
