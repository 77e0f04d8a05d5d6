find_package(CLI11 REQUIRED)

# lobatto_application(<name> <library>...) builds the sources in the folder <name>.
function(lobatto_application name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cc)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${ARGN} CLI11::CLI11)
  lobatto_precompile(${name})
  if(PROJECT_IS_TOP_LEVEL)
    install(TARGETS ${name} COMPONENT programs)
  endif()
endfunction()

lobatto_application(lobatto-points lobatto_fekete)
lobatto_application(lobatto lobatto_driver)
lobatto_application(lobatto-lfa lobatto_driver)
lobatto_application(lobatto-bench lobatto_driver Lobatto::hypre Lobatto::mumps)
add_dependencies(lobatto-bench lobatto)

# lobatto-bench finds the files of its parts from its own place, in the build and when installed.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/lobatto)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/lobatto-bench/parts ${PROJECT_BINARY_DIR}/share/lobatto/bench
     SYMBOLIC)
if(PROJECT_IS_TOP_LEVEL)
  install(DIRECTORY lobatto-bench/parts/ DESTINATION ${CMAKE_INSTALL_DATADIR}/lobatto/bench
          COMPONENT programs)
endif()

# Peers of lobatto-bench: deal.II's tutorials as they are, but for the degree, the dimension and the
# number of meshes. Their sources are in the package libdeal.ii-doc. Build the targets step-59 and
# step-37.
function(lobatto_tutorial_peer step dimension degree cycles)
  find_file(LOBATTO_STEP_${step} step-${step}.cc
            PATHS /usr/share/doc/libdeal.ii-doc/examples/step-${step}
                  ${DEAL_II_PATH}/examples/step-${step})
  if(NOT LOBATTO_STEP_${step})
    return()
  endif()
  file(READ ${LOBATTO_STEP_${step}} text)
  string(REGEX REPLACE "(int degree_finite_element =) [0-9]+" "\\1 ${degree}" text "${text}")
  string(REGEX REPLACE "(int dimension +=) [0-9]+" "\\1 ${dimension}" text "${text}")
  string(REPLACE "cycle < 9 - dim" "cycle < ${cycles}" text "${text}")
  set(peer step-${step}-${dimension}d)
  file(CONFIGURE OUTPUT ${peer}.cc CONTENT "@text@" @ONLY)
  add_executable(${peer} EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/${peer}.cc)
  target_link_libraries(${peer} PRIVATE Lobatto::dealii)
  target_compile_options(${peer} PRIVATE -w -march=native -funroll-all-loops)
  set_target_properties(${peer} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  if(NOT TARGET step-${step})
    add_custom_target(step-${step})
  endif()
  add_dependencies(step-${step} ${peer})
endfunction()
lobatto_tutorial_peer(59 2 4 6)
lobatto_tutorial_peer(59 3 4 4)
lobatto_tutorial_peer(37 2 8 6)
