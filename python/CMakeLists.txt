# SPDX-License-Identifier: GPL-3.0-or-later

# In the build tree the package is a folder of links to the sources, beside the extension modules,
# so an edited file needs no build. It has no gnuradio/__init__.py: GNU Radio's own extends its
# search to every gnuradio/ folder on PYTHONPATH.
set(package_build_dir "${CMAKE_CURRENT_BINARY_DIR}/gnuradio/sbcc")
file(MAKE_DIRECTORY "${package_build_dir}")

file(GLOB old_entries "${package_build_dir}/*")
foreach(entry IN LISTS old_entries)
    if(IS_SYMLINK "${entry}" AND NOT EXISTS "${entry}")
        file(REMOVE "${entry}")
    endif()
endforeach()

file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/sbcc" sbcc/*)
list(REMOVE_ITEM entries __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK
        "${CMAKE_CURRENT_SOURCE_DIR}/sbcc/${entry}" "${package_build_dir}/${entry}" SYMBOLIC)
endforeach()

configure_file(sitecustomize.py sitecustomize.py COPYONLY)

set(blocks_from_package "${PROJECT_SOURCE_DIR}/grc")
set(examples_from_package "${PROJECT_SOURCE_DIR}/examples")
configure_file(_build_info.py.in "${package_build_dir}/_build_info.py" @ONLY)

sbcc_path_between(blocks_from_package "${install_package_dir}" "${install_blocks_dir}")
sbcc_path_between(examples_from_package "${install_package_dir}" "${install_examples_dir}")
configure_file(_build_info.py.in "${PROJECT_BINARY_DIR}/to-install/_build_info.py" @ONLY)

add_subdirectory(bindings)
