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
lobatto_application(lobatto-bench lobatto_driver)
add_dependencies(lobatto-bench lobatto)

# The peer of `lobatto-bench ldg`: deal.II's step-59 as it is, but for its degree, its dimension and
# its number of meshes. Its source is in the package libdeal.ii-doc. Build the target step-59.
find_file(LOBATTO_STEP_59 step-59.cc PATHS /usr/share/doc/libdeal.ii-doc/examples/step-59
          ${DEAL_II_PATH}/examples/step-59)
if(LOBATTO_STEP_59)
  add_custom_target(step-59)
  foreach(dimension 2 3)
    math(EXPR cycles "10 - 2 * ${dimension}")
    file(READ ${LOBATTO_STEP_59} text)
    string(REGEX REPLACE "(int degree_finite_element =) [0-9]+" "\\1 4" text "${text}")
    string(REGEX REPLACE "(int dimension +=) [0-9]+" "\\1 ${dimension}" text "${text}")
    string(REPLACE "cycle < 9 - dim" "cycle < ${cycles}" text "${text}")
    set(peer step-59-${dimension}d)
    file(CONFIGURE OUTPUT ${peer}.cc CONTENT "@text@" @ONLY)
    add_executable(${peer} EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/${peer}.cc)
    target_link_libraries(${peer} PRIVATE Lobatto::dealii)
    target_compile_options(${peer} PRIVATE -w -march=native -funroll-all-loops)
    set_target_properties(${peer} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
    add_dependencies(step-59 ${peer})
  endforeach()
endif()
