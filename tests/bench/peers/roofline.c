/* The limits of the machine, with the threads that OpenMP is given.
 *
 * Prints the bytes a second that an update in place moves to and from memory, and the floating-point operations a
 * second of independent multiply-adds in the widest vectors. */

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef __AVX512F__
enum { lanes = 8 };
#else
enum { lanes = 4 };
#endif
enum { chains = 12, passes = 8, turns = 50000000 };
typedef double vector __attribute__((vector_size(8 * lanes)));

static double bandwidth(void) {
  const long count = 1L << 26;
  double* restrict u = malloc(count * sizeof(double));
  double* restrict v = malloc(count * sizeof(double));
#pragma omp parallel for
  for (long k = 0; k < count; ++k) u[k] = v[k] = 1;
  const double start = omp_get_wtime();
  for (int pass = 0; pass < passes; ++pass) {
#pragma omp parallel for simd
    for (long k = 0; k < count; ++k) u[k] += v[k];
  }
  return 3.0 * sizeof(double) * count * passes / (omp_get_wtime() - start) * (u[count / 2] == passes + 1);
}

static double peak(double factor) {
  double total = 0;
  const double start = omp_get_wtime();
#pragma omp parallel reduction(+ : total)
  {
    vector sums[chains];
    for (int k = 0; k < chains; ++k) sums[k] = (vector){0} + k;
    for (long turn = 0; turn < turns; ++turn) {
#pragma GCC unroll 12
      for (int k = 0; k < chains; ++k) sums[k] = sums[k] * factor + 1;
    }
    for (int k = 0; k < chains; ++k) total += sums[k][0];
  }
  return 2.0 * lanes * chains * turns * omp_get_max_threads() / (omp_get_wtime() - start) * (total > 0);
}

int main(int count, char** arguments) {
  (void)arguments;
  printf("%.9g %.9g\n", bandwidth(), peak(0.5 / count));
  return 0;
}
