cmake_minimum_required(VERSION 3.22)
project(step-1 LANGUAGES CXX)

if(NOT TARGET Lobatto::lobatto)
  find_package(Lobatto REQUIRED)
endif()

add_executable(step-1 step-1.cc)
target_link_libraries(step-1 PRIVATE Lobatto::lobatto)
