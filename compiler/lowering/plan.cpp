#include "compiler/lowering/plan.hpp"

#include "compiler/lowering/coverage.hpp"
#include "compiler/lowering/data.hpp"
#include "compiler/lowering/implicit.hpp"

namespace courant {
namespace {

using Level = std::vector<Block>;

int oldest_age(const Symbols& symbols, const std::vector<Level>& levels, int unknown) {
  int oldest = 1;
  for (const Level& level : levels) {
    for (const Block& block : level) {
      for (const Piece& piece : block.pieces) {
        for (const Sample& sample : computed_samples(symbols, piece.residual))
          oldest = std::max(oldest, sample.field == unknown ? age(symbols, sample) : 0);
      }
    }
  }
  return oldest;
}

/// Whether the newest level of an unknown can overwrite its oldest: no point of that is read once it is written.
bool updates_in_place(const Symbols& symbols, const Grid& grid, const Level& level, int unknown, int oldest) {
  std::vector<Box> written;
  for (const Block& block : level) {
    if (block.is_implicit && std::ranges::count(block.pieces, unknown, &Piece::field) > 0) return false;
    std::vector<Box> writing = written;
    for (const Piece& piece : block.pieces) {
      if (piece.field == unknown) writing.push_back(piece.box);
    }
    for (const Piece& piece : block.pieces) {
      // Newton's method starts from the last level.
      if (block.is_implicit && symbols.field(piece.field).stands_for == unknown && !written.empty()) return false;
      for (const Sample& sample : computed_samples(symbols, piece.residual)) {
        if (sample.field != unknown || age(symbols, sample) != oldest) continue;
        const auto meets = [&](const Box& box) { return !intersection(reach(grid, piece.box, sample), box).empty(); };
        if (std::ranges::any_of(displacement(grid, sample) == Point{} ? written : writing, meets)) return false;
      }
    }
    written = writing;
  }
  return true;
}

runtime::Sweep lower_explicit(Builder& builder, const Block& block, bool is_step) {
  const Symbols& symbols = *builder.problem.symbols;
  const Box& box = block.pieces[0].box;
  Translator translator = builder.translator(box, is_step && block.pieces[0].axis == 0);
  std::vector<int> written;
  for (const Piece& piece : block.pieces) {
    const runtime::Parts arrays = builder.arrays(piece.field);
    // A stage may hold values that are not finite where a later condition leaves them unused.
    translator.store(arrays, solved_for_slot(symbols, piece).value(), symbols.field(piece.field).role == Role::unknown,
                     piece.place);
    for (const int array : arrays.all()) written.push_back(array);
  }
  return builder.sweep(translator.finish(), box, written);
}

void add_outputs(Builder& builder) {
  const Problem& problem = builder.problem;
  const Symbols& symbols = *problem.symbols;
  runtime::Program& program = builder.program();
  if (!problem.exact.empty()) program.scratch = builder.new_arrays("the exact solution", problem.complex);
  for (const int unknown : problem.unknowns()) {
    const Field& field = symbols.field(unknown);
    runtime::Output output{field.name, builder.arrays(unknown), builder.grid.points(field.lattice),
                           builder.grid.axes(field.lattice)};
    if (problem.run.steady) output.previous = builder.arrays(unknown, 1);
    if (const auto exact = problem.exact.find(unknown); exact != problem.exact.end()) {
      Translator translator = builder.translator(output.box, false);
      translator.store(program.scratch,
                       formula_at(problem, builder.grid, exact->second.formula.value(), slot_of(symbols, unknown).at),
                       false, exact->second.place);
      output.exact = builder.sweep(translator.finish(), output.box);
    }
    program.outputs.push_back(output);
  }
}

}  // namespace

Plan make_plan(const Problem& problem, const Grid& grid, const PdeSource& pde) {
  const Symbols& symbols = *problem.symbols;
  const Placement placement = place_step(problem, grid);
  std::vector<Piece> pieces = placement.boundaries;
  pieces.insert(pieces.end(), placement.interior.begin(), placement.interior.end());
  pieces = cover(problem, grid, placement.regions, pieces);
  const Starting starting = start_levels(problem, grid, placement, pieces, pde);
  std::vector<Level> levels;
  for (const auto& level : starting.levels) levels.push_back(order_pieces(symbols, grid, level));
  levels.push_back(order_pieces(symbols, grid, pieces));

  Builder builder(problem, grid);
  runtime::Program& program = builder.program();
  int longest_ring = 1;
  for (const int unknown : problem.unknowns()) {
    const int oldest = oldest_age(symbols, levels, unknown);
    const auto is_safe = [&](const Level& level) { return updates_in_place(symbols, grid, level, unknown, oldest); };
    builder.add_levels(unknown, oldest + (!problem.run.steady && std::ranges::all_of(levels, is_safe) ? 0 : 1));
    longest_ring = std::max(longest_ring, oldest + 1);
  }
  for (std::size_t k = 0; k < levels.size(); ++k) {
    const bool is_step = k + 1 == levels.size();
    runtime::Phase& phase = is_step ? program.step : program.starts.emplace_back();
    for (const Block& block : levels[k]) {
      if (block.is_implicit) {
        phase.emplace_back(lower_implicit(builder, block, k > 0));
        continue;
      }
      runtime::Sweep sweep = lower_explicit(builder, block, is_step);
      if (is_step && builder.is_static(sweep.kernel)) sweep.last_level = static_cast<std::int64_t>(k) + longest_ring;
      phase.emplace_back(sweep);
    }
  }
  add_outputs(builder);
  program.dt = as_double(grid.values.at(symbols.step(0))).value();
  Plan plan = builder.finish();
  plan.notes = starting.notes;
  return plan;
}

Plan make_probe(const Problem& problem, const Grid& grid, const std::vector<ex>& formulas, const Span& place) {
  const Symbols& symbols = *problem.symbols;
  PerAxis<Index> at;
  for (int axis = 0; axis <= grid.dimensions; ++axis) at[axis] = {Anchor::running, 0};
  Builder builder(problem, grid);
  const Box box = grid.points({});
  Translator translator = builder.translator(box, false);
  for (const ex& formula : formulas) {
    const runtime::Parts arrays = builder.new_arrays("a value at the start", problem.complex);
    translator.store(arrays, formula_at(problem, grid, with_initial_data(problem, symbols.expand_givens(formula)), at),
                     false, place);
    builder.program().outputs.push_back({"", arrays, box, grid.axes({})});
  }
  const runtime::Sweep sweep = builder.sweep(translator.finish(), box);
  builder.program().starts = {{sweep}};
  return builder.finish();
}

}  // namespace courant
