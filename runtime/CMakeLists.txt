find_library(COURANT_LAPACK lapack REQUIRED)

courant_folder(runtime USES OpenMP::OpenMP_CXX Eigen3::Eigen ${COURANT_LAPACK} ZLIB::ZLIB nlohmann_json::nlohmann_json
                            ${CMAKE_DL_LIBS})
courant_library(runtime runtime courant_runtime)
list(GET HDF5_C_LIBRARIES 0 hdf5)
file(REAL_PATH ${hdf5} hdf5)
set(COURANT_HDF5_FILE ${hdf5} PARENT_SCOPE)
get_filename_component(hdf5 ${hdf5} NAME)
string(REGEX REPLACE "(\\.so\\.[0-9]+).*" "\\1" hdf5 ${hdf5})
target_compile_definitions(courant_runtime PRIVATE COURANT_HDF5_LIBRARY="${hdf5}")
target_include_directories(courant_runtime SYSTEM PRIVATE ${HDF5_C_INCLUDE_DIRS})
target_compile_options(courant_runtime PRIVATE $<IF:$<CONFIG:Release>,-O2,-O1> -ffp-contract=fast)
# Eigen's own threads would make rounding depend on their number.
target_compile_definitions(courant_runtime PRIVATE EIGEN_DONT_PARALLELIZE)
set_source_files_properties(elliptic/direct.cpp packing.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_subdirectory(petsc)
