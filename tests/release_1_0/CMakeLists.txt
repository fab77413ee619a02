# SPDX-License-Identifier: GPL-3.0-or-later

if(SBCC_BLOCKS)
    add_executable(loopback-1.0 examples/loopback.cc)
    target_link_libraries(loopback-1.0 PRIVATE gnuradio-sbcc gnuradio::gnuradio-blocks)
endif()
