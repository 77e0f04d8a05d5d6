# cmake --install, and the Debian packages lobatto and lobatto-dev.
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Lobatto)
list(TRANSFORM LOBATTO_MODULES PREPEND lobatto_ OUTPUT_VARIABLE libraries)
configure_file(cmake/LobattoConfig.cmake.in LobattoConfig.cmake @ONLY)
write_basic_package_version_file(LobattoConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

install(TARGETS lobatto_library ${libraries} EXPORT Lobatto COMPONENT development)
install(EXPORT Lobatto NAMESPACE Lobatto:: FILE LobattoTargets.cmake DESTINATION ${package_folder}
        COMPONENT development)
install(FILES cmake/Dependencies.cmake ${PROJECT_BINARY_DIR}/LobattoConfig.cmake
        ${PROJECT_BINARY_DIR}/LobattoConfigVersion.cmake DESTINATION ${package_folder}
        COMPONENT development)
install(DIRECTORY include/lobatto TYPE INCLUDE COMPONENT development)
install(DIRECTORY applications/tutorials DESTINATION ${CMAKE_INSTALL_DATADIR}/lobatto
        COMPONENT development)
install(DIRECTORY parameter_files DESTINATION ${CMAKE_INSTALL_DATADIR}/lobatto COMPONENT programs)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/lobatto COMPONENT programs)
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/lobatto COMPONENT programs)

# A program on the libraries needs the same development packages as their build.
file(STRINGS scripts/packages build_packages REGEX "^run ")
string(REGEX MATCHALL "[^ ;]+-dev" build_packages "${build_packages}")
list(JOIN build_packages ", " build_packages)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Lobatto developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME lobatto)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_DEPENDS "openmpi-bin, fonts-dejavu-core")
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "The programs, examples and manual.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME lobatto-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS "lobatto (= ${PROJECT_VERSION}), ${build_packages}")
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION "The headers, libraries and tutorials.")
include(CPack)
