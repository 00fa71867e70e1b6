cmake_minimum_required(VERSION 3.21)
# LLVM's config file needs the C language.
project(Courant VERSION 0.1.0 LANGUAGES C CXX)

option(COURANT_WARNINGS_AS_ERRORS "Treat compiler warnings as errors" OFF)
option(COURANT_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The time goes into libraries and generated kernels, so the compiler itself is built for a quick build.
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG")

find_package(PkgConfig REQUIRED)
pkg_check_modules(GiNaC REQUIRED IMPORTED_TARGET ginac)
find_package(Boost 1.74 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(ZLIB REQUIRED)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(OpenMP REQUIRED COMPONENTS CXX)

find_program(COURANT_MOLD mold)
if(COURANT_MOLD)
  add_link_options(-fuse-ld=mold)
endif()
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers $<$<BOOL:${COURANT_WARNINGS_AS_ERRORS}>:-Werror>)

# courant_folder(NAME [LINKS ...] [USES ...] [PRECOMPILE ...]): the current folder's sources as the target courant_NAME.
# LINKS show in its headers; USES stay in its sources. A folder includes nothing else.
function(courant_folder name)
  cmake_parse_arguments(folder "" "" "LINKS;USES;PRECOMPILE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(courant_${name} STATIC ${sources})
  target_include_directories(courant_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(courant_${name} PUBLIC ${folder_LINKS} PRIVATE fmt::fmt ${folder_USES})
  if(folder_PRECOMPILE)
    target_precompile_headers(courant_${name} PRIVATE ${folder_PRECOMPILE} <fmt/format.h> <algorithm> <functional>
                              <map> <memory> <optional> <set> <string> <vector>)
  endif()
endfunction()

# courant_embed(NAME PATTERN...): gives the target courant_NAME the header embedded_NAME.hpp, with the text of some files
# by their names.
function(courant_embed name)
  file(GLOB files CONFIGURE_DEPENDS ${ARGN})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  foreach(path ${files})
    get_filename_component(file ${path} NAME)
    file(READ ${path} text)
    string(APPEND entries "{\"${file}\", R\"embedded(${text})embedded\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT generated/embedded_${name}.hpp @ONLY CONTENT "#pragma once
#include <map>
#include <string_view>
namespace courant::embedded {
inline const std::map<std::string_view, std::string_view> @name@ = {@entries@};
}
")
  target_include_directories(courant_${name} SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
endfunction()

add_subdirectory(grammar)
add_subdirectory(runtime)
add_subdirectory(compiler)
if(COURANT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
