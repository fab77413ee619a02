# SPDX-License-Identifier: GPL-3.0-or-later

find_path(SBCC_HACKRF_INCLUDE libhackrf/hackrf.h)
find_path(SBCC_RTLSDR_INCLUDE rtl-sdr.h)

# The tests preload this library, and skip where it could not be built.
if(SBCC_HACKRF_INCLUDE AND SBCC_RTLSDR_INCLUDE)
    add_library(sbcc_stand_ins MODULE hackrf.cc rtlsdr.cc)
    target_include_directories(sbcc_stand_ins SYSTEM PRIVATE
        "${SBCC_HACKRF_INCLUDE}" "${SBCC_RTLSDR_INCLUDE}")
    set_target_properties(sbcc_stand_ins PROPERTIES
        CXX_VISIBILITY_PRESET default
        LIBRARY_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/stand_ins")
endif()
