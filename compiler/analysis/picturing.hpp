#pragma once

#include "compiler/analysis/pictures.hpp"
#include "compiler/analysis/stability.hpp"

namespace courant {

void picture_stencil(const Problem& problem, Pictures& pictures);

/// The roots as a number varies, and the stable region if two quantities are free. Waves run along the diagonal.
void picture_waves(const Problem& problem, StabilityAnalysis& analysis, const std::optional<Pencil>& pde,
                   const Decision& stable, Pictures& pictures);

}  // namespace courant
