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
    find_package(Gnuradio 3.10 REQUIRED)
endif()
