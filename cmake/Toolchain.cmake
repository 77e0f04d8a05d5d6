# Compiler settings. They favour a short edit-build-test loop: no debug information in release
# builds, ccache and lld where present.
if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
if(CMAKE_BUILD_TYPE STREQUAL "Debug")
  set(LOBATTO_DEAL_II_FLAVOUR DEBUG)
else()
  set(LOBATTO_DEAL_II_FLAVOUR RELEASE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_FLAGS_DEBUG "-O1 -g1 -D_GLIBCXX_ASSERTIONS -DLOBATTO_DEBUG")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# ISO mode turns fused multiply-adds off, which would halve the speed of the kernels.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-psabi -Wno-missing-field-initializers
                    -fopenmp-simd -fno-math-errno -ffp-contract=fast -fno-semantic-interposition
                    $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=cheap>)
# Inside a project without a build type, the kernels would not be inlined, and so not vectorised.
add_compile_options($<$<CONFIG:>:-O2>)
if(LOBATTO_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -DLOBATTO_DEBUG)
  add_link_options(-fsanitize=address,undefined)
endif()
if(LOBATTO_WERROR)
  add_compile_options(-Werror)
endif()

find_program(LOBATTO_CCACHE ccache)
if(LOBATTO_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # The base directory lets checkouts share results; the sloppiness admits precompiled headers.
  set(cache_base ${CMAKE_BINARY_DIR})
  if(PROJECT_IS_TOP_LEVEL)
    set(cache_base ${PROJECT_SOURCE_DIR})
  endif()
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${cache_base} CCACHE_NOHASHDIR=1
      CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
      CCACHE_DEPEND=1 CCACHE_INODECACHE=1 ${LOBATTO_CCACHE})
endif()

find_program(LOBATTO_LLD ld.lld)
if(LOBATTO_LLD)
  add_link_options(-fuse-ld=lld)
endif()
add_link_options(LINKER:--as-needed)
