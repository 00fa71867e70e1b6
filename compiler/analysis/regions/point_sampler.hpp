#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "compiler/analysis/regions/parameter_space.hpp"

namespace courant {

/// Admitted values of the free quantities, the same in every run.
class PointSampler {
 public:
  explicit PointSampler(ParameterSpace& space) : space_(&space) {}
  /// Nothing once the draws are used up.
  std::optional<exmap> next();

 private:
  ParameterSpace* space_;
  std::uint64_t state_ = 1;
  std::size_t draws_ = 0;
};

}  // namespace courant
