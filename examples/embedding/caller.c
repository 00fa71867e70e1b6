/* Runs an emitted scheme, and prints its field u.
 *
 *   courant emit ../lax-wendroff.fd --cpu x86-64-v3 --output wave.o
 *   cc caller.c wave.o -I. -lcourant_runtime -lm
 */
#include <stdio.h>
#include <stdlib.h>

#include "wave.h"

int main(void) {
  courant_solver* solver = courant_create(wave_program(), 0);
  if (solver == NULL || courant_run(solver) != 0) {
    fprintf(stderr, "%s\n", courant_error());
    return 1;
  }
  const int64_t size = courant_field_size(solver, "u");
  double* u = calloc(size, sizeof(double));
  if (u == NULL || courant_get_field(solver, "u", u) != 0) return 1;
  for (int64_t k = 0; k < size; ++k) printf("%.17g\n", u[k]);
  free(u);
  courant_destroy(solver);
  return 0;
}
