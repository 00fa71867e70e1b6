#pragma once

#include <string>
#include <vector>

#include "runtime/box.hpp"

namespace courant {

/// What a kernel computes at one point, as straight-line code on real numbers and truth values.
struct Kernel {
  enum class Op : std::uint8_t {
    constant,  ///< Entry `slot` of the table of constants.
    literal,   ///< The whole number `slot`.
    level,     ///< n.
    index,     ///< The point's index along the dimension `slot`.
    load,      ///< The array `slot`, `shift` away from the point.
    add,
    subtract,
    multiply,
    divide,
    negate,
    multiply_add,  ///< a*b + c.
    min,
    max,
    call,  ///< The C library's function `name`.
    less,
    less_equal,
    equal,
    both,
    either,
    select,  ///< a ? b : c.
  };

  struct Node {
    Op op = Op::literal;
    /// Earlier nodes.
    std::vector<int> operands;
    int slot = 0;
    runtime::Point shift{};
    std::string name;
    auto operator<=>(const Node&) const = default;
  };

  struct Store {
    int array = 0;
    int node = 0;
    /// Whether a value that is not finite ends the run.
    bool checked = false;
    auto operator<=>(const Store&) const = default;
  };

  std::vector<Node> nodes;
  /// They follow every load, so an array may be read and written at the same point.
  std::vector<Store> stores;
  runtime::Point stride{};
  /// False where rows are too short for vectors to gain.
  bool vectorised = true;
  auto operator<=>(const Kernel&) const = default;
};

}  // namespace courant
