courant_folder(analysis LINKS courant_model USES courant_algebra Eigen3::Eigen PRECOMPILE <ginac/ginac.h> <gmpxx.h>)
set_source_files_properties(spectrum.cpp PROPERTIES COMPILE_OPTIONS "-O2;$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>" SKIP_PRECOMPILE_HEADERS ON)
