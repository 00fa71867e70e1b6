# The oracle's arithmetic shares no code with Courant. It is optimised in every kind of build.
find_library(COURANT_GMP gmp REQUIRED)
find_path(COURANT_GMP_INCLUDE gmpxx.h REQUIRED)
add_executable(stability_powers powers.cpp)
target_include_directories(stability_powers SYSTEM PRIVATE ${COURANT_GMP_INCLUDE})
target_link_libraries(stability_powers PRIVATE ${COURANT_GMP})
target_compile_options(stability_powers PRIVATE -O2)

add_test(NAME stability.oracle COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/test_oracle.py)
set_tests_properties(stability.oracle PROPERTIES ENVIRONMENT "POWERS=$<TARGET_FILE:stability_powers>")
add_test(NAME stability.random COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/check.py --count 60
                                       --program $<TARGET_FILE:courant> --powers $<TARGET_FILE:stability_powers>)
