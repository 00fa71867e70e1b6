# Uses Courant's C++ library: an installed one, or with -DCOURANT_GIT=URL one that is fetched and built.
cmake_minimum_required(VERSION 3.21)
project(Embedding LANGUAGES CXX)

if(COURANT_GIT)
  include(FetchContent)
  FetchContent_Declare(Courant GIT_REPOSITORY ${COURANT_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(Courant)
else()
  find_package(Courant REQUIRED)
endif()

add_executable(study study.cpp)
target_link_libraries(study PRIVATE Courant::courant)
