courant_folder(analysis LINKS courant_discretise USES Eigen3::Eigen ${COURANT_LAPACK} WITH_GINAC)
set_source_files_properties(von_neumann/numeric_amplification.cpp boundary/mode_search.cpp PROPERTIES
                            SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS "-O2;$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>")
# These visit every point of a grid, or work on many small matrices.
set_source_files_properties(instance/coefficient_scan.cpp instance/row_evaluator.cpp instance/local_step.cpp
                            instance/dense_eigenvalues.cpp PROPERTIES
                            SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS "-O3;-fopenmp-simd;-fno-trapping-math;$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>")
