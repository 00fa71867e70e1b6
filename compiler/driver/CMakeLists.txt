courant_folder(driver LINKS courant_analysis courant_codegen courant_report USES CLI11::CLI11 PRECOMPILE <ginac/ginac.h>)
courant_embed(driver ${PROJECT_SOURCE_DIR}/examples/*.fd completion.bash)
target_compile_definitions(courant_driver PRIVATE COURANT_VERSION="${PROJECT_VERSION}")
set_source_files_properties(command_line.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
courant_library(driver courant courant)
target_compile_features(courant_driver_library INTERFACE cxx_std_17)

add_executable(courant main.cpp)
add_executable(Courant::program ALIAS courant)
target_link_libraries(courant PRIVATE Courant::courant)
file(RELATIVE_PATH libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(courant PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} EXPORT_NAME program
                                         INSTALL_RPATH "$ORIGIN/${libraries}")
