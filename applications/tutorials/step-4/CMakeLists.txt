cmake_minimum_required(VERSION 3.22)
project(step-4 LANGUAGES CXX)

if(NOT TARGET Lobatto::lobatto)
  find_package(Lobatto REQUIRED)
endif()

add_executable(step-4 step-4.cc)
target_link_libraries(step-4 PRIVATE Lobatto::lobatto)
