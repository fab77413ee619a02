# SPDX-License-Identifier: GPL-3.0-or-later
# A project of your own on an installed gr-sbcc: cmake -B build && cmake --build build
cmake_minimum_required(VERSION 3.20)
project(sbcc-example LANGUAGES CXX)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-sbcc 1.0 REQUIRED)

add_executable(loopback loopback.cc)
target_link_libraries(loopback PRIVATE gnuradio::gnuradio-sbcc gnuradio::gnuradio-blocks)
