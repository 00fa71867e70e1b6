courant_folder(driver LINKS courant_analysis courant_codegen courant_report PRECOMPILE <ginac/ginac.h>)
courant_embed(driver ${PROJECT_SOURCE_DIR}/examples/*.fd completion.bash)

add_executable(courant main.cpp)
target_link_libraries(courant PRIVATE courant_driver CLI11::CLI11 fmt::fmt)
target_compile_definitions(courant PRIVATE COURANT_VERSION="${PROJECT_VERSION}")
set_target_properties(courant PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
