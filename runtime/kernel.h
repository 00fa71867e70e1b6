/* The one interface between the runtime and generated code. */
#ifndef COURANT_KERNEL_H
#define COURANT_KERNEL_H

#include <stdint.h> /* NOLINT(modernize-deprecated-headers): this is C. */

#define COURANT_KERNEL_VERSION 1
#define COURANT_KERNEL_MARGIN 1024

/* Computes its outputs at every point of a box, and returns non-zero if one that it checks is not finite.
 *
 * arrays     for each array, the address of its point (0, 0, 0), aligned to 64 bytes. The last index is contiguous,
 *            and a kernel may read, but never writes, up to COURANT_KERNEL_MARGIN values past either end of what it
 *            needs in a row. In single precision these are the addresses of floats.
 * box        three first indices, then three indices past the last. Fewer dimensions use the last of the three.
 * constants  the kernel's table of coefficients.
 * level      the time level n. */
/* NOLINTNEXTLINE(modernize-use-using) */
typedef int (*courant_kernel)(double* const* arrays, const int64_t* box, const double* constants, double level);

/* What an emitted object file holds: its kernels, and packed bytes that say where they run. */
struct courant_program {
  int64_t version;
  int64_t size;
  const char* bytes;
  int64_t kernel_count;
  const courant_kernel* kernels;
};

#endif
