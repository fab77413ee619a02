# SPDX-License-Identifier: GPL-3.0-or-later

function(sbcc_add_library name)
    list(TRANSFORM ARGN APPEND "/*.cc" OUTPUT_VARIABLE patterns)
    file(GLOB sources CONFIGURE_DEPENDS ${patterns})
    add_library(${name} SHARED ${sources})
    target_include_directories(${name}
        PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
               "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>"
        PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
    target_compile_features(${name} PUBLIC cxx_std_17)
    set_target_properties(${name} PROPERTIES INSTALL_RPATH "$ORIGIN")
    # A wheel cannot hold the links that come with a version.
    if(NOT SKBUILD)
        set_target_properties(${name} PROPERTIES
            VERSION ${PROJECT_VERSION} SOVERSION ${library_abi_version})
    endif()
    add_dependencies(product ${name})
endfunction()

# The codec. It knows neither GNU Radio nor Python.
sbcc_add_library(sbcc-core code decoding decoding/schedules link)
target_link_libraries(sbcc-core PRIVATE hwy::hwy ZLIB::ZLIB Threads::Threads)

if(SBCC_BLOCKS)
    sbcc_add_library(gnuradio-sbcc blocks fec)
    target_link_libraries(gnuradio-sbcc
        PUBLIC sbcc-core gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
endif()

# The kernel inlines thousands of small functions. With a check on each of their temporaries, GCC
# takes many minutes over it, so there only its memory accesses are checked.
if(SBCC_SANITIZE MATCHES address)
    set_source_files_properties(decoding/bcjr.cc PROPERTIES
        COMPILE_OPTIONS "-fno-sanitize=undefined;-fno-sanitize-address-use-after-scope")
endif()
