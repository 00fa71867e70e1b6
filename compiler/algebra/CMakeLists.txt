find_library(COURANT_FLINT flint REQUIRED)
find_library(COURANT_GMP gmp REQUIRED)
# FLINT 3 has Arb inside it.
find_library(COURANT_ARB NAMES flint-arb arb flint REQUIRED)

courant_folder(algebra LINKS ${COURANT_GMP} USES courant_runtime ${COURANT_ARB} ${COURANT_FLINT} PRECOMPILE <gmpxx.h>)
