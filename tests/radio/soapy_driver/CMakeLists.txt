# SPDX-License-Identifier: GPL-3.0-or-later

find_path(SBCC_SOAPY_INCLUDE SoapySDR/Device.hpp REQUIRED)
find_library(SBCC_SOAPY_LIBRARY SoapySDR REQUIRED)

# The tests point SOAPY_SDR_PLUGIN_PATH at this folder of the build.
add_library(sbcc_soapy_driver MODULE test_radio.cc)
target_include_directories(sbcc_soapy_driver SYSTEM PRIVATE "${SBCC_SOAPY_INCLUDE}")
target_link_libraries(sbcc_soapy_driver PRIVATE "${SBCC_SOAPY_LIBRARY}")
set_target_properties(sbcc_soapy_driver PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/soapy")
