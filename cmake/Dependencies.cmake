# One target for each library. scripts/packages lists the Debian packages that provide them.
# An installation reads this file too, with LOBATTO_DEAL_II_FLAVOUR as it was when Lobatto was built.
set(MPI_CXX_SKIP_MPICXX ON CACHE BOOL "Use MPI's C interface alone")
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT DEAL_II_WITH_OPENCASCADE)
  message(FATAL_ERROR "Lobatto reads CAD files with the OpenCASCADE that deal.II is built with")
endif()
find_package(nlohmann_json REQUIRED)
find_package(Freetype REQUIRED)
find_package(PNG REQUIRED)
find_package(pugixml REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

# Defines Lobatto::<name> for a library that has no CMake package.
function(lobatto_find_library name library header)
  find_library(LOBATTO_${name}_LIBRARY ${library} REQUIRED)
  find_path(LOBATTO_${name}_INCLUDE ${header} PATH_SUFFIXES ${ARGN} REQUIRED)
  add_library(Lobatto::${name} INTERFACE IMPORTED GLOBAL)
  target_link_libraries(Lobatto::${name} INTERFACE ${LOBATTO_${name}_LIBRARY})
  target_include_directories(Lobatto::${name} INTERFACE ${LOBATTO_${name}_INCLUDE})
endfunction()

lobatto_find_library(blas openblas cblas.h openblas)
lobatto_find_library(cholmod cholmod cholmod.h suitesparse)
lobatto_find_library(fftw fftw3 fftw3.h)
lobatto_find_library(gmsh gmsh gmsh.h)
lobatto_find_library(hypre HYPRE HYPRE.h hypre)
lobatto_find_library(metis metis metis.h)
lobatto_find_library(mumps dmumps dmumps_c.h)

# deal_ii_setup_target() forbids keyword linking and overrides our optimisation flags.
if(NOT TARGET ${DEAL_II_TARGET_RELEASE})
  include(${DEAL_II_TARGET_CONFIG})
endif()
add_library(Lobatto::dealii INTERFACE IMPORTED GLOBAL)
target_include_directories(Lobatto::dealii INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_definitions(Lobatto::dealii INTERFACE ${DEAL_II_USER_DEFINITIONS}
                           ${DEAL_II_USER_DEFINITIONS_${LOBATTO_DEAL_II_FLAVOUR}})
target_link_libraries(Lobatto::dealii INTERFACE ${DEAL_II_TARGET_${LOBATTO_DEAL_II_FLAVOUR}}
                      MPI::MPI_CXX)
