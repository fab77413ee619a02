# SPDX-License-Identifier: GPL-3.0-or-later

find_package(hwy 1.0 CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Threads REQUIRED)

if(SBCC_PYTHON)
    # GNU Radio belongs to one interpreter, which is often not the first python3 on the PATH.
    if(NOT Python_EXECUTABLE)
        execute_process(
            COMMAND "${CMAKE_CURRENT_LIST_DIR}/find-python"
            OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
        if(gnuradio_python)
            set(Python_EXECUTABLE "${gnuradio_python}" CACHE FILEPATH "The Python of GNU Radio")
        endif()
    endif()
    find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
    # It must be the pybind11 that GNU Radio was built with, so it is never downloaded.
    find_package(pybind11 CONFIG REQUIRED)
endif()

if(SBCC_BLOCKS)
    # These two keep GNU Radio's package from looking for a second Python and for Boost.Test.
    set(ENABLE_PYTHON OFF CACHE INTERNAL "")
    set(ENABLE_TESTING OFF CACHE INTERNAL "")
    if(POLICY CMP0167)
        cmake_policy(SET CMP0167 NEW) # Boost by its own package files, as CMake 3.30 asks
    endif()
    file(STRINGS tools/packages.sh version_line REGEX "^min_gnuradio_version=")
    string(REGEX MATCH "[0-9.]+" min_gnuradio_version "${version_line}")
    find_package(Gnuradio ${min_gnuradio_version} REQUIRED COMPONENTS blocks fec)
endif()

if(SBCC_BLOCKS AND SBCC_PYTHON)
    # pip's isolated builds hide the system's packages, by means of PYTHONPATH.
    set(probe "${Python_EXECUTABLE}" -c "import gnuradio.gr")
    execute_process(COMMAND ${probe} RESULT_VARIABLE failed ERROR_QUIET)
    if(failed)
        execute_process(COMMAND "${CMAKE_COMMAND}" -E env --unset=PYTHONPATH ${probe}
            RESULT_VARIABLE failed ERROR_VARIABLE reason)
    endif()
    if(failed)
        message(FATAL_ERROR
            "${Python_EXECUTABLE} cannot import GNU Radio:\n${reason}"
            "Build with GNU Radio's own Python: pass -DPython_EXECUTABLE=/usr/bin/python3, or for "
            "pip make the environment with: /usr/bin/python3 -m venv --system-site-packages DIR")
    endif()
endif()
