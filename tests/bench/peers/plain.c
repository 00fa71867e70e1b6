/* The benchmark problems as a careful user would write them in C, with OpenMP.
 *
 * usage: plain PROBLEM N STEPS
 * Prints the seconds that the steps took, and the l2 norm of the answer. */

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void dgttrf_(const int*, double*, double*, double*, double*, int*, int*);
void dgttrs_(const char*, const int*, const int*, const double*, const double*, const double*, const double*,
             const int*, double*, const int*, int*, size_t);

static long n;
static long steps;

static double hump(long j) { return 4.0 * j / n * (1 - (double)j / n); }

/* An array of 1 + the product of a hump along each axis. */
static double* bump(int dimensions) {
  const long side = n + 1;
  const long count = lround(pow(side, dimensions));
  double* u = malloc(count * sizeof(double));
#pragma omp parallel for
  for (long k = 0; k < count; ++k) {
    u[k] = 1 +
           hump(k % side) * (dimensions > 1 ? hump(k / side % side) : 1) * (dimensions > 2 ? hump(k / side / side) : 1);
  }
  return u;
}

static void swap(double** a, double** b) {
  double* first = *a;
  *a = *b;
  *b = first;
}

static int report(double start, const double* u, int dimensions) {
  const double seconds = omp_get_wtime() - start;
  long double sum = 0;
  for (long k = lround(pow(n + 1, dimensions)) - 1; k >= 0; --k) sum += u[k] * u[k];
  printf("%.9g %.17g\n", seconds, sqrt(sum / pow(n, dimensions)));
  return 0;
}

static int advection(void) {
  const double nu = 0.9;
  double* u = bump(1);
  double* v = bump(1);
  const double start = omp_get_wtime();
  for (long step = 0; step < steps; ++step, swap(&u, &v)) {
    const double* restrict old = u;
    double* restrict next = v;
#pragma omp parallel for simd
    for (long j = 1; j < n; ++j)
      next[j] = nu * (nu + 1) / 2 * old[j - 1] + (1 - nu * nu) * old[j] + nu * (nu - 1) / 2 * old[j + 1];
  }
  return report(start, u, 1);
}

static int heat(void) {
  const double mu = 0.2;
  const long row = n + 1;
  double* u = bump(2);
  double* v = bump(2);
  const double start = omp_get_wtime();
  for (long step = 0; step < steps; ++step, swap(&u, &v)) {
#pragma omp parallel for
    for (long i = 1; i < n; ++i) {
      const double* restrict old = u + i * row;
      double* restrict next = v + i * row;
#pragma omp simd
      for (long j = 1; j < n; ++j)
        next[j] = (1 - 4 * mu) * old[j] + mu * (old[j - 1] + old[j + 1] + old[j - row] + old[j + row]);
    }
  }
  return report(start, u, 2);
}

static int wave(void) {
  const double square = 0.25;
  const long row = n + 1;
  const long plane = row * row;
  double* u = bump(3);
  double* v = bump(3);
  const double start = omp_get_wtime();
  for (long step = 1; step < steps; ++step, swap(&u, &v)) {
#pragma omp parallel for
    for (long i = 1; i < n; ++i) {
      for (long j = 1; j < n; ++j) {
        const double* restrict now = u + i * plane + j * row;
        double* restrict next = v + i * plane + j * row;
#pragma omp simd
        for (long k = 1; k < n; ++k) {
          next[k] = (2 - 6 * square) * now[k] - next[k] +
                    square * (now[k - 1] + now[k + 1] + now[k - row] + now[k + row] + now[k - plane] + now[k + plane]);
        }
      }
    }
  }
  return report(start, u, 3);
}

static int crank_nicolson(void) {
  const double mu = 10;
  const int inner = (int)n - 1;
  const int one = 1;
  double* u = bump(1);
  double* v = bump(1);
  double* bands = malloc(4 * n * sizeof(double));
  int* pivots = malloc(n * sizeof(int));
  int status = 0;
  const double start = omp_get_wtime();
  for (long j = 0; j < 3 * n; ++j) bands[j] = j / n == 1 ? 1 + mu : -mu / 2;
  dgttrf_(&inner, bands, bands + n, bands + 2 * n, bands + 3 * n, pivots, &status);
  for (long step = 0; step < steps; ++step, swap(&u, &v)) {
#pragma omp parallel for simd
    for (long j = 1; j < n; ++j) v[j] = (1 - mu) * u[j] + mu / 2 * (u[j - 1] + u[j + 1]);
    v[1] += mu / 2;
    v[n - 1] += mu / 2;
    dgttrs_("N", &inner, &one, bands, bands + n, bands + 2 * n, bands + 3 * n, pivots, v + 1, &inner, &status, 1);
  }
  return report(start, u, 1);
}

int main(int count, char** arguments) {
  if (count != 4) return 2;
  n = atol(arguments[2]);
  steps = atol(arguments[3]);
  if (strcmp(arguments[1], "advection-1d") == 0) return advection();
  if (strcmp(arguments[1], "heat-2d") == 0) return heat();
  if (strcmp(arguments[1], "wave-3d") == 0) return wave();
  if (strcmp(arguments[1], "crank-nicolson-1d") == 0) return crank_nicolson();
  return 2;
}
