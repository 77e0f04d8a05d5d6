# Each step is also a project of its own: copy its folder, and build it against an installation.
file(GLOB steps CONFIGURE_DEPENDS step-*)
foreach(step IN LISTS steps)
  add_subdirectory(${step})
endforeach()
