find_library(COURANT_LAPACK lapack REQUIRED)

courant_folder(runtime USES OpenMP::OpenMP_CXX Eigen3::Eigen ${COURANT_LAPACK})
target_compile_options(courant_runtime PRIVATE $<$<CONFIG:Release>:-O2> -ffp-contract=fast)
# Eigen's own threads would make rounding depend on their number.
target_compile_definitions(courant_runtime PRIVATE EIGEN_DONT_PARALLELIZE)
