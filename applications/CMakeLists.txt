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
