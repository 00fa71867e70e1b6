find_package(Catch2 REQUIRED)
# The system's own Python is the one that has the packages that ./dev installs.
if(NOT Python3_EXECUTABLE AND EXISTS /usr/bin/python3)
  set(Python3_EXECUTABLE /usr/bin/python3)
endif()
find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(courant_tests ${sources})
target_link_libraries(courant_tests PRIVATE courant_driver courant_algebra fmt::fmt Catch2::Catch2)
target_compile_options(courant_tests PRIVATE -O0)
target_precompile_headers(courant_tests PRIVATE unit/support.hpp)
set_source_files_properties(unit/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)

foreach(folder grammar model algebra analysis runtime elliptic driver tiling)
  add_test(NAME unit.${folder} COMMAND courant_tests "[${folder}]" --warn NoAssertions)
endforeach()

add_subdirectory(fuzz)

file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/cases cases/*)
foreach(folder ${folders})
  add_test(NAME cases.${folder} COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/run_cases.py
                                        $<TARGET_FILE:courant> ${CMAKE_CURRENT_SOURCE_DIR}/cases/${folder})
endforeach()

if(COURANT_MPI)
  set(optional ranks)
endif()
foreach(suite command_line input outputs checkpoints reports project ${optional})
  add_test(NAME ${suite} COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/test_${suite}.py)
  set_tests_properties(${suite} PROPERTIES ENVIRONMENT "COURANT=$<TARGET_FILE:courant>")
endforeach()
