#pragma once

#include <string>

#include "compiler/symbolic/expression.hpp"

namespace courant {

/// The rational that a decimal such as 1.5e-3 stands for. Its exponent must be of a size that can be held.
numeric decimal_value(const std::string& text);
/// The nearest decimal of 15 digits. A double that was made of such a decimal gives it back.
numeric nearest_decimal(double value);

}  // namespace courant
