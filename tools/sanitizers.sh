# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# Building and running under sanitizers. Sourced by the scripts, in the source folder.

# build_sanitized FOLDER SANITIZERS [CMAKE_OPTION...]
build_sanitized() {
    # -O1 without NDEBUG: it compiles in half the time, and keeps the assertions.
    cmake -S . -B "$1" -G Ninja -DCMAKE_CXX_FLAGS_RELEASE=-O1 -DSBCC_SANITIZE="$2" \
        -DSBCC_BLOCKS=OFF "${@:3}" >/dev/null
    cmake --build "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" -- --quiet
}

# The sanitizers of GCC 12 crash at start under the wider address randomization of new kernels.
run_sanitized() {
    if setarch --addr-no-randomize true 2>/dev/null; then
        setarch --addr-no-randomize "$@"
    else
        "$@"
    fi
}
