# The parsers under Clang's libFuzzer; scripts/fuzz builds and runs this project. It takes only the
# sources that read input, which keeps deal.II out of it.
cmake_minimum_required(VERSION 3.22)
project(LobattoFuzz LANGUAGES CXX C)

set(root ${PROJECT_SOURCE_DIR}/../..)
set(CMAKE_CXX_STANDARD 20)
set(LOBATTO_DEAL_II_FLAVOUR RELEASE)
include(${root}/cmake/Dependencies.cmake)
add_compile_options(-O1 -gline-tables-only -w -fsanitize=fuzzer-no-link,address,undefined
                    -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)

file(GLOB sources CONFIGURE_DEPENDS ${root}/source/problem/*.cc ${root}/source/mesh/files/*.cc)
foreach(names IN ITEMS "base:errors,memory,parallel,text,version" "output:results"
        "numerics:dense,polynomials,quadrature,reference_cell,simd,triangle_basis"
        "mesh:box,cells,make_mesh,measures,polygon,round_shapes,split,vertex_map"
        "fekete:node_file,points" "driver:case,case_keys,parameter_file,study_plan")
  string(REGEX MATCHALL "[a-z_]+" names ${names})
  list(POP_FRONT names module)
  list(TRANSFORM names REPLACE ".+" ${root}/source/${module}/\\0.cc)
  list(APPEND sources ${names})
endforeach()

set_source_files_properties(${root}/source/base/version.cc PROPERTIES
                            COMPILE_DEFINITIONS LOBATTO_VERSION="fuzz")

add_executable(fuzz fuzz.cc ${sources})
target_include_directories(fuzz PRIVATE ${root}/include)
target_compile_options(fuzz PRIVATE -ffunction-sections)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer,address,undefined -fuse-ld=lld
                    LINKER:--gc-sections)
target_link_libraries(fuzz PRIVATE MPI::MPI_CXX Lobatto::blas Lobatto::gmsh pugixml::pugixml
                      ZLIB::ZLIB)
