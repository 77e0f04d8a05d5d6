cmake_minimum_required(VERSION 3.22)
project(Lobatto VERSION 0.1.0 LANGUAGES CXX C
        DESCRIPTION "Fast high-order solvers for elliptic PDEs")

option(LOBATTO_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LOBATTO_WERROR "Treat warnings as errors" ${PROJECT_IS_TOP_LEVEL})
option(LOBATTO_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

include(GNUInstallDirs)
include(cmake/Toolchain.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Modules.cmake)

# A module may use only those that it names, so dependencies point up this list.
lobatto_module(base MPI::MPI_CXX Threads::Threads)
set_source_files_properties(source/base/version.cc PROPERTIES
                            COMPILE_DEFINITIONS LOBATTO_VERSION="${PROJECT_VERSION}")
lobatto_module(numerics Lobatto::blas)
lobatto_module(lfa lobatto_numerics)
lobatto_module(problem lobatto_base lobatto_numerics)
lobatto_module(mesh lobatto_problem Lobatto::dealii Lobatto::gmsh pugixml::pugixml ZLIB::ZLIB)
lobatto_module(grid lobatto_mesh)
lobatto_module(physics lobatto_grid)
lobatto_module(solvers lobatto_grid Lobatto::cholmod Lobatto::mumps gomp)
# Privately, so that its many headers reach no other module.
target_link_libraries(lobatto_solvers PRIVATE Lobatto::hypre)
lobatto_module(analysis lobatto_physics lobatto_solvers)
lobatto_method(fekete)
lobatto_method(hps Lobatto::metis)
lobatto_method(ldg)
lobatto_method(sem)
lobatto_method(spectral Lobatto::fftw)
lobatto_method(semistructured lobatto_lfa)
lobatto_module(output lobatto_analysis nlohmann_json::nlohmann_json PNG::PNG Freetype::Freetype)
find_file(LOBATTO_FONT_FILE DejaVuSans.ttf PATHS /usr/share/fonts /usr/local/share/fonts
          PATH_SUFFIXES truetype/dejavu dejavu dejavu-sans-fonts TTF
          DOC "The font of pictures; without it they have no text")
set_source_files_properties(source/output/font.cc PROPERTIES
                            COMPILE_DEFINITIONS LOBATTO_FONT_FILE="${LOBATTO_FONT_FILE}")
lobatto_module(driver ${LOBATTO_METHODS} lobatto_mesh lobatto_output)

add_library(lobatto_library INTERFACE)
target_link_libraries(lobatto_library INTERFACE lobatto_driver)
set_target_properties(lobatto_library PROPERTIES EXPORT_NAME lobatto)
add_library(Lobatto::lobatto ALIAS lobatto_library)

add_subdirectory(applications)
if(LOBATTO_BUILD_TESTS)
  enable_testing()
  add_subdirectory(applications/tutorials)
  add_subdirectory(tests)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Packaging.cmake)
endif()
