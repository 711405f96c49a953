# `cmake --install` and `cpack`. Nothing here depends on the machine, so all goes under share/.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_DATADIR}/cmake/marcher)
install(DIRECTORY include/marcher TYPE INCLUDE)
install(FILES LICENSE README.md TYPE DOC)
install(TARGETS marcher EXPORT marcher_targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT marcher_targets NAMESPACE marcher:: FILE marcher-targets.cmake
        DESTINATION ${package_folder})
# A program written against one release works with every later one.
write_basic_package_version_file(marcher-config-version.cmake COMPATIBILITY AnyNewerVersion
                                 ARCH_INDEPENDENT)
install(DIRECTORY src DESTINATION ${package_folder})
install(FILES cmake/marcher-config.cmake cmake/compiled.cmake
        ${PROJECT_BINARY_DIR}/marcher-config-version.cmake
        DESTINATION ${package_folder})

# The path is relative, so that the installed tree can be moved.
file(RELATIVE_PATH headers_from_pkgconfig ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/marcher.pc.in marcher.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/marcher.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_FILE_NAME marcher-${PROJECT_VERSION})
  set(CPACK_PACKAGE_VENDOR "The marcher project")
  set(CPACK_PACKAGE_CONTACT "The marcher project")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_DEBIAN_PACKAGE_NAME libmarcher-dev)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4)")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libboost-dev, libsuitesparse-dev, petsc-dev")
  include(CPack)
endif()
