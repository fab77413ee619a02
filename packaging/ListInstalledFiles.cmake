# SPDX-License-Identifier: GPL-3.0-or-later
# Runs at the end of an installation, and writes the list that the uninstaller reads.

cmake_path(ABSOLUTE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
    NORMALIZE OUTPUT_VARIABLE prefix)
set(list_name share/gr-sbcc/installed-files)
set(list_file "$ENV{DESTDIR}${prefix}/${list_name}")

# An earlier release may have had files that this one has not.
set(paths)
if(EXISTS "${list_file}")
    file(STRINGS "${list_file}" paths ENCODING UTF-8)
endif()
foreach(path IN LISTS CMAKE_INSTALL_MANIFEST_FILES)
    cmake_path(NORMAL_PATH path)
    cmake_path(RELATIVE_PATH path BASE_DIRECTORY "${prefix}")
    list(APPEND paths "${path}")
endforeach()
list(APPEND paths ${list_name})
list(REMOVE_DUPLICATES paths)
list(JOIN paths "\n" text)
file(WRITE "${list_file}" "${text}\n")
file(CHMOD "${list_file}" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
