# SPDX-License-Identifier: GPL-3.0-or-later
# Compiler settings for every target. There is no -march=native: Highway picks the instruction set
# at run time, so one binary serves every CPU.

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra)
# The libraries export all their functions. Without this flag GCC would not inline any of them.
add_compile_options($<$<PLATFORM_ID:Linux>:-fno-semantic-interposition>)

find_program(SBCC_CCACHE ccache)
if(SBCC_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER "${SBCC_CCACHE}")
endif()

if(SBCC_SANITIZE)
    add_compile_options(
        -fsanitize=${SBCC_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=${SBCC_SANITIZE})
endif()
