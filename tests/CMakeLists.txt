# SPDX-License-Identifier: GPL-3.0-or-later

# The C++ tests, and whatever else a folder of tests has to compile.
file(GLOB_RECURSE lists CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CMakeLists.txt)
list(REMOVE_ITEM lists CMakeLists.txt)
foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    # Only the Python tests use the others.
    if(SBCC_PYTHON OR folder STREQUAL "cpp")
        add_subdirectory("${folder}")
    endif()
endforeach()
