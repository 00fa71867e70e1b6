courant_folder(analysis LINKS courant_model USES courant_algebra courant_lowering Eigen3::Eigen
               PRECOMPILE <ginac/ginac.h> <gmpxx.h>)
set_source_files_properties(spectrum.cpp boundary/mode_search.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON
                            COMPILE_OPTIONS "-O2;$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>")
