# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)

# pyproject.toml is the one place that states the version.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-sbcc VERSION ${version} LANGUAGES CXX
    DESCRIPTION "Sparsely braided convolutional codes for GNU Radio")

option(SBCC_BLOCKS "Build the GNU Radio blocks" ON)
option(SBCC_PYTHON "Build the Python package and the sbcc command" ON)
option(SBCC_TESTS "Build the C++ tests" OFF)
set(SBCC_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined or thread")

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Layout.cmake)

# Everything but the tests, so that ./run demo does not wait for them.
add_custom_target(product)

add_subdirectory(lib)
if(SBCC_PYTHON)
    add_subdirectory(python)
    add_subdirectory(apps)
endif()
if(SBCC_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()

include(cmake/Install.cmake)
