#include "runtime/packing.hpp"

#include <nlohmann/json.hpp>

#include "runtime/files/tables.hpp"

// NOLINTBEGIN(readability-identifier-naming)
template <class T>
struct nlohmann::adl_serializer<std::optional<T>> {
  static void to_json(json& to, const std::optional<T>& value) { to = value ? json(*value) : json(); }
  static void from_json(const json& from, std::optional<T>& value) {
    value = from.is_null() ? std::nullopt : std::optional(from.get<T>());
  }
};
// NOLINTEND(readability-identifier-naming)

namespace courant::runtime {

constexpr int packing_version = 1;

#define COURANT_PACKED NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT
COURANT_PACKED(Box, lower, upper)
COURANT_PACKED(Layout, extent, period, precision, stride, origin, length)
COURANT_PACKED(Read, array, shifts)
COURANT_PACKED(Sweep, kernel, box, constants, reads, writes, checked, wraps, cycles, block, last_turn)
COURANT_PACKED(Coupling, array, shift, value, values)
COURANT_PACKED(Rows, array, box, couplings, work, kind)
COURANT_PACKED(Solve, kind, name, rows, right, matrix, guess, is_steady, may_float)

void to_json(nlohmann::json& to, const Operation& operation) {
  std::visit([&](const auto& one) { to = one; }, operation);
}
void from_json(const nlohmann::json& from, Operation& operation) {
  operation = from.contains("rows") ? Operation(from.get<Solve>()) : Operation(from.get<Sweep>());
}

COURANT_PACKED(Table, array, box, values)
COURANT_PACKED(Parts, real, imaginary)
COURANT_PACKED(Axis, name, lower, length, intervals, offset)
COURANT_PACKED(Output, name, arrays, box, axes, previous, exact)
COURANT_PACKED(Program, layout, array_count, tables, setup, starts, step, leap, leap_steps, rings, outputs, scratch, dt,
               is_steady)
COURANT_PACKED(PackedRun, program, steps, steady)

std::string pack(PackedRun run) {
  for (Table& table : run.program.tables) {
    std::vector<double> values(table.box.count());
    for_each_value(table, [&](const Point& point, double value) { values[table.box.place_of(point)] = value; });
    table.values = std::move(values);
  }
  nlohmann::json whole = run;
  whole["format"] = packing_version;
  std::string bytes;
  nlohmann::json::to_cbor(whole, bytes);
  return bytes;
}

PackedRun unpack(std::string_view bytes) {
  const nlohmann::json whole = nlohmann::json::from_cbor(bytes);
  if (whole.at("format") > packing_version) throw std::runtime_error("this object file needs a later runtime library");
  return whole.get<PackedRun>();
}

}  // namespace courant::runtime
