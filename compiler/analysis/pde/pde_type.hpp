#pragma once

#include <string>
#include <vector>

#include "compiler/analysis/findings.hpp"
#include "compiler/analysis/linear/small_step_limit.hpp"
#include "compiler/analysis/von_neumann/numeric_amplification.hpp"

namespace courant {

/// The real speeds s of the plane waves f(x - s t) of a principal part of the first order.
std::vector<std::string> speeds_of(const algebra::Quotient& principal, const RingMap& variables);
/// Describes the mode that grows fastest among a few directions; empty if its rate does not rise as it gets shorter.
std::string witness_of(const Spectrum& spectrum, const Symbols& symbols);
/// The name of the type of a PDE that is not ill-posed, whose exponents grow like |xi|^order.
std::string type_of(const Spectrum& spectrum, const numeric& order, Posedness::Kind kind);

}  // namespace courant
