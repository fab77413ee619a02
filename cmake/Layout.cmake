# SPDX-License-Identifier: GPL-3.0-or-later
# Where things go, relative to the prefix. The parts find each other by relative paths, so an
# installation works in any prefix, with no ldconfig and no LD_LIBRARY_PATH.

set(SBCC_PYTHON_DIR "" CACHE STRING
    "Folder for Python packages, relative to the prefix. Empty: the one that Python searches")

# The C++ classes keep their members in their headers, so any minor release may change the ABI.
set(library_abi_version ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

if(SKBUILD)
    # A wheel keeps everything inside the package.
    set(install_python_dir .)
    set(install_library_dir gnuradio/sbcc/lib)
    set(install_blocks_dir gnuradio/sbcc/share/blocks)
    set(install_examples_dir gnuradio/sbcc/share/examples)
else()
    set(install_python_dir "${SBCC_PYTHON_DIR}")
    if(SBCC_PYTHON AND NOT install_python_dir)
        execute_process(
            COMMAND "${Python_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/python_dir.py"
                    "${CMAKE_INSTALL_PREFIX}"
            OUTPUT_VARIABLE install_python_dir OUTPUT_STRIP_TRAILING_WHITESPACE
            COMMAND_ERROR_IS_FATAL ANY)
    endif()
    set(install_library_dir "${CMAKE_INSTALL_LIBDIR}")
    set(install_blocks_dir "${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks")
    set(install_examples_dir "${CMAKE_INSTALL_DATADIR}/gnuradio/examples/sbcc")
endif()
set(install_package_dir "${install_python_dir}/gnuradio/sbcc")

function(sbcc_path_between result from to)
    cmake_path(ABSOLUTE_PATH from BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" NORMALIZE)
    cmake_path(ABSOLUTE_PATH to BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" NORMALIZE)
    cmake_path(RELATIVE_PATH to BASE_DIRECTORY "${from}" OUTPUT_VARIABLE path)
    set(${result} "${path}" PARENT_SCOPE)
endfunction()
