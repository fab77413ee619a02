# SPDX-License-Identifier: GPL-3.0-or-later
# What gets installed, by cmake --install, the Debian package and the wheel alike.

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME sbcc)
set(generated "${PROJECT_BINARY_DIR}/to-install")

set(libraries sbcc-core)
set(modules _core)
if(SBCC_BLOCKS)
    list(APPEND libraries gnuradio-sbcc)
    list(APPEND modules _blocks)
endif()
install(TARGETS ${libraries} EXPORT targets LIBRARY DESTINATION "${install_library_dir}")

if(SBCC_PYTHON)
    install(TARGETS ${modules} LIBRARY DESTINATION "${install_package_dir}")
    install(DIRECTORY python/sbcc/ DESTINATION "${install_package_dir}" PATTERN __pycache__ EXCLUDE)
    install(FILES "${generated}/_build_info.py" DESTINATION "${install_package_dir}")
endif()

if(SBCC_PYTHON AND SBCC_BLOCKS)
    file(GLOB definitions CONFIGURE_DEPENDS grc/*.yml)
    install(FILES ${definitions} DESTINATION "${install_blocks_dir}")
    # Not the programs that GRC generates beside the examples.
    file(GLOB examples CONFIGURE_DEPENDS examples/*.grc examples/pipe_channel.py)
    install(FILES ${examples} DESTINATION "${install_examples_dir}")
endif()

# pip makes the command and keeps its own record of files.
if(SKBUILD)
    return()
endif()

if(SBCC_PYTHON)
    install(PROGRAMS "${generated}/sbcc" TYPE BIN)
endif()
install(DIRECTORY docs TYPE DOC)
install(FILES README.md CHANGELOG.md LICENSE TYPE DOC)

# For C++ users: find_package(gnuradio-sbcc).
include(CMakePackageConfigHelpers)
set(cmake_package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-sbcc")
configure_file(cmake/gnuradio-sbccConfig.cmake.in "${generated}/gnuradio-sbccConfig.cmake" @ONLY)
write_basic_package_version_file("${generated}/gnuradio-sbccConfigVersion.cmake"
    COMPATIBILITY SameMajorVersion)
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-sbccTargets.cmake
    DESTINATION "${cmake_package_dir}")
install(FILES "${generated}/gnuradio-sbccConfig.cmake" "${generated}/gnuradio-sbccConfigVersion.cmake"
    DESTINATION "${cmake_package_dir}")

if(SBCC_DEB_DEPENDS)
    include(packaging/Debian.cmake)
endif()
# A package manager removes its files itself.
if(SBCC_DEB_DEPENDS OR DEFINED ENV{CONDA_BUILD})
    return()
endif()

# The uninstaller lives in the prefix, since the checkout may be long gone when it is wanted.
# This rule comes last: it lists what the others have installed.
install(PROGRAMS packaging/uninstall DESTINATION share/gr-sbcc)
install(SCRIPT packaging/ListInstalledFiles.cmake)
add_custom_target(uninstall COMMAND "${CMAKE_INSTALL_PREFIX}/share/gr-sbcc/uninstall" VERBATIM)
