# A module is a static library made of source/<name>/, with its headers in include/lobatto/<name>/.

add_library(lobatto_precompiled OBJECT ${PROJECT_SOURCE_DIR}/cmake/precompiled.cc)
target_link_libraries(lobatto_precompiled PRIVATE Lobatto::dealii)
target_precompile_headers(lobatto_precompiled PRIVATE
  <deal.II/base/mpi.h> <deal.II/base/partitioner.h> <deal.II/base/quadrature_lib.h>
  <deal.II/distributed/fully_distributed_tria.h> <deal.II/distributed/tria.h>
  <deal.II/dofs/dof_accessor.h> <deal.II/dofs/dof_handler.h> <deal.II/fe/fe_values.h>
  <deal.II/grid/tria_accessor.h> <deal.II/lac/affine_constraints.h>
  <deal.II/lac/la_parallel_vector.h> <deal.II/lac/sparse_matrix.h>)

# The standard library alone is two fifths of the time that a light source takes.
add_library(lobatto_precompiled_light OBJECT ${PROJECT_SOURCE_DIR}/cmake/precompiled.cc)
target_precompile_headers(lobatto_precompiled_light PRIVATE
  <algorithm> <array> <chrono> <cmath> <filesystem> <fstream> <functional> <map> <memory> <numeric>
  <optional> <random> <set> <span> <sstream> <string> <unordered_map> <vector>)

# Gives each source of the target the deal.II header if it includes deal.II, and the light one
# otherwise. CMake knows of one precompiled header a target, so the light one is passed by hand.
function(lobatto_precompile target)
  # Executables default to -fPIE, under which GCC rejects a header compiled with -fPIC.
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
  target_compile_options(${target} PRIVATE -fPIC)
  set(light ${PROJECT_BINARY_DIR}/CMakeFiles/lobatto_precompiled_light.dir/cmake_pch.hxx)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    file(STRINGS ${source} dealii_includes REGEX "^#include <deal\\.II/")
    if(dealii_includes)
      set_target_properties(${target} PROPERTIES PRECOMPILE_HEADERS_REUSE_FROM lobatto_precompiled)
      add_dependencies(${target} lobatto_precompiled)
    else()
      set_source_files_properties(${source} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
      if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_GENERATOR STREQUAL "Ninja")
        set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS "-include;${light}"
                                    OBJECT_DEPENDS ${light}.gch)
      endif()
    endif()
  endforeach()
endfunction()

# Unrolled vector kernels take many minutes each to compile with every check at every access. The
# address sanitizer still checks their accesses, through calls.
function(lobatto_sanitize_kernels_lightly)
  foreach(source IN LISTS ARGN)
    file(STRINGS ${source} kernels REGEX "simd::run\\(|_kernels\\.h\"")
    if(kernels)
      set_source_files_properties(${source} PROPERTIES COMPILE_FLAGS
        "-fno-sanitize=alignment,null,pointer-overflow,object-size,signed-integer-overflow,vptr,bool,enum \
         -fno-sanitize-address-use-after-scope --param asan-instrumentation-with-call-threshold=0")
    endif()
  endforeach()
endfunction()

# lobatto_module(<name> <library>...)
function(lobatto_module name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/source/${name}/*.cc)
  add_library(lobatto_${name} STATIC ${sources})
  target_compile_features(lobatto_${name} PUBLIC cxx_std_20)
  add_library(Lobatto::${name} ALIAS lobatto_${name})
  set_target_properties(lobatto_${name} PROPERTIES EXPORT_NAME ${name})
  target_include_directories(lobatto_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(lobatto_${name} PUBLIC ${ARGN})
  lobatto_precompile(lobatto_${name})
  if(LOBATTO_SANITIZE)
    lobatto_sanitize_kernels_lightly(${sources})
  endif()
  set(LOBATTO_MODULES ${LOBATTO_MODULES} ${name} PARENT_SCOPE)
endfunction()

# lobatto_method(<name> <further library>...): a module that implements a Solver.
macro(lobatto_method name)
  lobatto_module(${name} lobatto_analysis ${ARGN})
  list(APPEND LOBATTO_METHODS lobatto_${name})
endmacro()
