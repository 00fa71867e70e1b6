#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "compiler/analysis/instance/dense_eigenvalues.hpp"
#include "tests/unit/support.hpp"

namespace courant {
namespace {

TEST_CASE("A matrix near the identity has its eigenvalues in any units", "[instance]") {
  using Entry = std::complex<double>;
  // With c beside a diagonal of ones, they are 1 + 2 c cos(k pi/(size + 1)).
  for (const Entry coupling : {Entry(1e-4, 0), Entry(0, 1e-4), Entry(0.3, 0.7)}) {
    for (const int size : {2, 3, 8, 30, 60}) {
      std::vector<Entry> matrix(size * size);
      for (int k = 0; k < size; ++k) matrix[k * size + k] = 1;
      for (int k = 0; k + 1 < size; ++k) {
        const double unit = k % 2 == 0 ? 1e15 : 1e-15;
        matrix[k * size + k + 1] = coupling * unit;
        matrix[(k + 1) * size + k] = coupling / unit;
      }
      const std::vector<Entry> found = dense_eigenvalues(matrix, size);
      REQUIRE(std::ssize(found) == size);
      for (int k = 1; k <= size; ++k) {
        const Entry exact = 1.0 + 2.0 * coupling * std::cos(k * std::numbers::pi / (size + 1));
        CHECK(std::ranges::any_of(found, [&](const Entry& z) { return std::abs(z - exact) < 1e-10; }));
      }
    }
  }
}

}  // namespace
}  // namespace courant
