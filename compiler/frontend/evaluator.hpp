#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "compiler/frontend/index_letters.hpp"
#include "compiler/model/problem.hpp"
#include "compiler/symbolic/tensor_value.hpp"
#include "grammar/ast.hpp"

namespace courant {

/// Thrown on the use of a name whose declaration failed: its error has been reported already.
struct FollowsFromEarlierError : std::exception {};

/// The names of a scheme file, and the values of expressions in them. An expression means the same wherever it stands:
/// a bare field is a jet, an indexed one a sample, a number its symbol. Each statement checks what it admits.
class Evaluator {
 public:
  Evaluator(std::shared_ptr<Symbols> symbols, bool steady);

  /// Throws if the name is reserved or taken.
  void declare(const syntax::Node& name, Value value);
  /// `head` is the call on the left of a `let`.
  void declare_function(const syntax::Node& head, const syntax::Node& body);
  /// Records a name whose declaration had an error. A use of it throws FollowsFromEarlierError.
  void declare_failed(const std::string& name);
  /// Makes a declared name stand for fields that have been added since.
  void redefine(const std::string& name, Value value);

  /// Whether `name` is declared or reserved, or is a derivative.
  [[nodiscard]] bool knows(const std::string& name) const;
  [[nodiscard]] std::vector<std::string> declared_names() const;

  Value evaluate(const syntax::Node& node);
  ex scalar(const syntax::Node& node) { return evaluate(node).as_scalar(node.span); }

  /// The given that stands for the exact solution of an unknown. Its formula is for the caller to fill in.
  int exact_field(int unknown, const Span& place);
  [[nodiscard]] const std::map<int, int>& exact_fields() const { return exact_fields_; }
  /// Whether `symbol` stands for n, which belongs in subscripts alone.
  [[nodiscard]] bool is_level(const ex& symbol) const { return symbol.is_equal(time_index_); }
  [[nodiscard]] const IndexLetters& letters() const { return letters_; }
  /// Those since the last call of begin_statement.
  [[nodiscard]] const LetterUses& letter_uses() const { return letter_uses_; }
  void begin_statement() { letter_uses_ = {}; }
  /// The axis whose step is called `name`, if any.
  [[nodiscard]] std::optional<int> axis_of_step(const std::string& name) const;
  /// "the axes of space are r, z".
  [[nodiscard]] std::string axes_text() const;

 private:
  struct Definition {
    /// Without a source if the declaration failed.
    Span place;
    /// How many definitions came before. A function's body sees those alone.
    std::size_t position = 0;
    std::optional<Value> value;
    /// For a function, in place of `value`: the two sides of its `let`.
    std::optional<syntax::Node> head;
    syntax::Node body;
    /// Those of the formula that gave `value`.
    LetterUses letter_uses;
  };

  struct Scope {
    std::map<std::string, Value> arguments;
    /// Only the definitions at lower positions can be seen.
    std::size_t visible = SIZE_MAX;
    /// The letters n and i to m are indices in a subscript, and n may be one in the arguments of a `let` function.
    bool in_subscript = false;
    bool in_argument = false;
  };

  /// t, and then those of space.
  [[nodiscard]] std::vector<std::string> axis_names() const;
  [[nodiscard]] bool is_reserved(const std::string& name) const;
  void check_new(const syntax::Node& name) const;
  /// Throws if the body of a function mentions a name that is not declared.
  void check_body(const syntax::Node& node, const Scope& scope);
  [[nodiscard]] const Definition* find(const std::string& name, const Scope& scope) const;
  /// The value of a name: as an index, an argument, a definition, a reserved name or a derivative, in that order.
  [[nodiscard]] std::optional<Value> lookup(const std::string& name, const Scope& scope) const;
  [[nodiscard]] std::optional<Value> reserved(const std::string& name, const Scope& scope) const;
  [[nodiscard]] std::optional<Value> derivative(const std::string& name, const Scope& scope) const;
  /// lookup(), for a name that is read: it notes what that does with the index letters. Throws if there is no value.
  Value read(const syntax::Node& node, const Scope& scope);
  /// compute(), with the limits enforced and arithmetic failures turned into errors at the node.
  Value evaluate(const syntax::Node& node, const Scope& scope);
  Value compute(const syntax::Node& node, const Scope& scope);
  /// evaluate(), for an operand that a condition passes over. It must be well formed, but need have no value.
  std::optional<Value> needless(const syntax::Node& node, const Scope& scope);
  /// Throws if so many copies of a value are past a limit.
  void measure(const Value& value, const Span& place, long copies = 1);
  Value product(const syntax::Node& node, const Scope& scope);
  Value sum(const syntax::Node& node, const Scope& scope);
  ex condition(const syntax::Node& node, const Scope& scope);

  // name_errors.cpp
  [[nodiscard]] InputError undeclared(const syntax::Node& node, const Scope& scope) const;
  [[nodiscard]] InputError reserved_error(const syntax::Node& name) const;
  [[nodiscard]] InputError not_a_function(const syntax::Node& node, const Value& value) const;
  /// The hint for a name that follows a habit from other languages or from print; or nothing.
  [[nodiscard]] std::string habit_behind(const syntax::Node& node, const Scope& scope) const;
  [[nodiscard]] std::string spelling_hint(const syntax::Node& node, const Scope& scope) const;

  // evaluate_subscripts.cpp
  Value subscript(const syntax::Node& node, const Scope& scope);
  Index index(const syntax::Node& node, int axis, const Scope& scope);
  ex sample_of(const Jet& jet, const syntax::Node& node, const Scope& scope);

  // evaluate_calls.cpp
  [[nodiscard]] std::vector<std::string> list_builtins() const;
  Value call(const syntax::Node& node, const Scope& scope);
  Value apply(const Definition& function, const std::vector<Value>& arguments, const Span& place);
  /// if(condition, a, b).
  Value choice(const syntax::Node& node, const Scope& scope);
  /// diff, shift, central, and the differences such as Dpx.
  Value along_axis(const syntax::Node& node, const Scope& scope);
  /// ddt and exact.
  Value on_grid_values(const syntax::Node& node, const Scope& scope);
  Value jacobian(const syntax::Node& node, const Scope& scope);
  [[nodiscard]] int axis_named(const std::string& name, const Span& place) const;

  std::shared_ptr<Symbols> symbols_;
  bool steady_;
  std::map<std::string, Definition> definitions_;
  std::map<int, int> exact_fields_;
  std::vector<std::string> reserved_names_;
  std::vector<std::string> builtin_names_;
  /// What index letters evaluate to.
  ex time_index_ = GiNaC::symbol("n");
  IndexLetters letters_;
  LetterUses letter_uses_;
  /// The nodes evaluated for the current formula.
  long evaluations_ = 0;
  /// The nodes measured in the whole file.
  long measured_nodes_ = 0;
  int depth_ = 0;
};

/// Whether `name` is reserved whatever the axes are called.
bool is_always_reserved(const std::string& name);
/// The places in `axes` of the names that make up `text`: {1, 1, 0} for "rrt", if the axes are t and r.
std::optional<std::vector<int>> axes_spelt_by(const std::string& text, const std::vector<std::string>& axes);
/// "u[n+1,i,j]"; without a level if `level` is empty.
std::string grid_value_example(const std::string& name, const std::string& level, int dimensions);
/// How to declare `name` as a constant.
std::string declaration_hint(const std::string& name);

}  // namespace courant
