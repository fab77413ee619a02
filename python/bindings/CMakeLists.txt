# SPDX-License-Identifier: GPL-3.0-or-later

# conda-forge's GNU Radio blanks pybind11's ABI tag, and shares its classes only with modules that do.
if(EXISTS "${Gnuradio_DIR}/GrPybind.cmake")
    file(STRINGS "${Gnuradio_DIR}/GrPybind.cmake" blank_abi_tag REGEX "PYBIND11_BUILD_ABI=\"\"")
    if(blank_abi_tag)
        add_compile_definitions(PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
    endif()
endif()

function(sbcc_add_module name)
    list(TRANSFORM ARGN APPEND "/*.cc" OUTPUT_VARIABLE patterns)
    file(GLOB sources CONFIGURE_DEPENDS ${patterns})
    # NO_EXTRAS: link-time optimization slows every build, and the hot loops cross no files.
    pybind11_add_module(${name} MODULE NO_EXTRAS ${sources})
    target_include_directories(${name} PRIVATE "${PROJECT_SOURCE_DIR}/lib")
    sbcc_path_between(libraries "${install_package_dir}" "${install_library_dir}")
    set_target_properties(${name} PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${package_build_dir}" INSTALL_RPATH "$ORIGIN/${libraries}")
    add_dependencies(product ${name})
endfunction()

sbcc_add_module(_core core "${PROJECT_SOURCE_DIR}/lib/channel" "${PROJECT_SOURCE_DIR}/lib/modem")
target_link_libraries(_core PRIVATE sbcc-core hwy::hwy)
# Without it, each product of complex numbers is checked for infinite factors.
target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

if(SBCC_BLOCKS)
    sbcc_add_module(_blocks blocks)
    target_link_libraries(_blocks PRIVATE gnuradio-sbcc)
endif()
