cmake_minimum_required(VERSION 3.22)
project(step-5 LANGUAGES CXX)

if(NOT TARGET Lobatto::lobatto)
  find_package(Lobatto REQUIRED)
endif()

add_executable(step-5 step-5.cc)
target_link_libraries(step-5 PRIVATE Lobatto::lobatto)
