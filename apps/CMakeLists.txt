# SPDX-License-Identifier: GPL-3.0-or-later

# ./run exec puts this folder first on the PATH.
set(bin "${PROJECT_BINARY_DIR}/bin")
set(executable FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(python_dir_from_bin "../python")
configure_file(sbcc.in "${bin}/sbcc" @ONLY ${executable})
configure_file(python3.in "${bin}/python3" @ONLY ${executable})

sbcc_path_between(python_dir_from_bin "${CMAKE_INSTALL_BINDIR}" "${install_python_dir}")
configure_file(sbcc.in "${PROJECT_BINARY_DIR}/to-install/sbcc" @ONLY)
