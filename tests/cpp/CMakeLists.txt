# SPDX-License-Identifier: GPL-3.0-or-later

find_package(GTest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc "${PROJECT_SOURCE_DIR}/lib/channel/*.cc")
add_executable(sbcc-tests ${sources})
target_include_directories(sbcc-tests PRIVATE "${PROJECT_SOURCE_DIR}/lib")
target_compile_definitions(sbcc-tests PRIVATE SBCC_SAMPLES_DIR="${PROJECT_SOURCE_DIR}/tests/samples")
target_link_libraries(sbcc-tests PRIVATE sbcc-core hwy::hwy ZLIB::ZLIB GTest::gtest_main)
add_test(NAME sbcc-tests COMMAND sbcc-tests)
