#pragma once

#include <complex>
#include <vector>

namespace courant {

/// Of a finite matrix that is stored by columns, whatever the units of its rows. Empty if the iteration fails.
std::vector<std::complex<double>> dense_eigenvalues(std::vector<std::complex<double>> matrix, int size);

}  // namespace courant
