# One test program a module, since a process takes half a second to load deal.II. Suites named
# Parallel* run again on three ranks.
find_package(GTest REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
add_library(lobatto_test_support STATIC ${support_sources})
target_include_directories(lobatto_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lobatto_test_support PUBLIC lobatto_solvers GTest::gtest)
target_compile_definitions(lobatto_test_support PRIVATE LOBATTO_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           LOBATTO_BINARY_DIR="${PROJECT_BINARY_DIR}")

# The tests run on one machine, where Open MPI need not look for a network, nor mpirun for displays.
set(test_environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1
    HWLOC_COMPONENTS=-gl)

# Runs a module's tests on one rank. If the module has vector kernels, they run once with each
# instruction set, and a set that the processor lacks shows as skipped.
function(add_serial_tests module)
  file(GLOB_RECURSE files ${PROJECT_SOURCE_DIR}/source/${module}/*)
  foreach(file IN LISTS files)
    file(STRINGS ${file} kernels REGEX "simd::run\\(")
    if(kernels)
      foreach(set IN ITEMS baseline avx2 avx512)
        add_test(NAME ${module}-${set} COMMAND test-${module} --instruction-set=${set})
        set_tests_properties(${module}-${set} PROPERTIES TIMEOUT 900 SKIP_RETURN_CODE 77
                             ENVIRONMENT "${test_environment};LOBATTO_SIMD=${set}")
      endforeach()
      return()
    endif()
  endforeach()
  add_test(NAME ${module} COMMAND test-${module})
  set_tests_properties(${module} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 900)
endfunction()

foreach(module IN LISTS LOBATTO_MODULES)
  file(GLOB sources CONFIGURE_DEPENDS ${module}/*.cc)
  if(NOT sources)
    continue()
  endif()
  add_executable(test-${module} ${sources})
  target_link_libraries(test-${module} PRIVATE lobatto_${module} lobatto_test_support)
  if(lobatto_${module} IN_LIST LOBATTO_METHODS)
    target_link_libraries(test-${module} PRIVATE lobatto_output)
  endif()
  target_include_directories(test-${module} PRIVATE ${PROJECT_SOURCE_DIR}/source)
  target_compile_options(test-${module} PRIVATE -O1)
  set_target_properties(test-${module} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  lobatto_precompile(test-${module})

  add_serial_tests(${module})
  foreach(source IN LISTS sources)
    file(STRINGS ${source} parallel_tests REGEX "^ *TEST(_F|_P)?\\(Parallel")
    if(parallel_tests)
      add_test(NAME ${module}-mpi COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3
               $<TARGET_FILE:test-${module}> --gtest_filter=*Parallel*)
      set_tests_properties(${module}-mpi PROPERTIES ENVIRONMENT "${test_environment}"
                           TIMEOUT 900 PROCESSORS 2)
      break()
    endif()
  endforeach()
endforeach()

# The frozen program of release/README.md. It sees only what a user's program sees, and may go on
# using what a later release deprecates.
file(GLOB release_sources CONFIGURE_DEPENDS release/*.cc)
add_executable(test-release ${release_sources})
target_link_libraries(test-release PRIVATE Lobatto::lobatto GTest::gtest)
target_compile_options(test-release PRIVATE -O1 -Wno-deprecated-declarations)
set_target_properties(test-release PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
lobatto_precompile(test-release)

set(release_folder ${CMAKE_CURRENT_SOURCE_DIR}/release)
add_test(NAME release COMMAND test-release ${release_folder}/cases release-output/serial)
add_test(NAME release-mpi COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3
         $<TARGET_FILE:test-release> ${release_folder}/cases release-output/mpi)
set_tests_properties(release release-mpi PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 900)
set_tests_properties(release-mpi PROPERTIES PROCESSORS 2)
add_test(NAME release-unchanged COMMAND sha256sum --check --strict --quiet SHA256SUMS
         WORKING_DIRECTORY ${release_folder})

# This test has no test_environment, because it checks the settings that a program makes itself.
add_test(NAME start-up COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/solvers/start-up
         $<TARGET_FILE:test-solvers>)
set_tests_properties(start-up PROPERTIES TIMEOUT 300)

# The driver's tests also run this program.
add_dependencies(test-driver lobatto-lfa)

# A tutorial fails if its errors are too large.
file(GLOB steps RELATIVE ${PROJECT_SOURCE_DIR}/applications/tutorials
     ${PROJECT_SOURCE_DIR}/applications/tutorials/step-*)
foreach(step IN LISTS steps)
  file(GLOB case ${PROJECT_SOURCE_DIR}/applications/tutorials/${step}/*.prm)
  add_test(NAME tutorial-${step} COMMAND ${step} ${case})
  set_tests_properties(tutorial-${step} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 900)
endforeach()

# Step 5 prints its errors and does not judge them. ctest ignores the exit status of a test whose
# output it matches, so that is a second test beside the one above.
add_test(NAME tutorial-step-5-errors COMMAND step-5
         ${PROJECT_SOURCE_DIR}/applications/tutorials/step-5/step-5.prm --output step-5-errors)
set(small_error " +40 +41 +[0-9.]+e-1[2-9] ")
set_tests_properties(tutorial-step-5-errors PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 900
                     PASS_REGULAR_EXPRESSION "chebyshev${small_error}.*legendre${small_error}")

# Instrumented libraries are not for installing.
if(PROJECT_IS_TOP_LEVEL AND NOT LOBATTO_SANITIZE)
  foreach(way IN ITEMS installed debian fetched)
    add_test(NAME packaging-${way} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/packaging/check ${way}
             ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
    set_tests_properties(packaging-${way} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 1800)
  endforeach()
  set_tests_properties(packaging-fetched PROPERTIES PROCESSORS 2)
endif()
