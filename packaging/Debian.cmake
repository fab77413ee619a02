# SPDX-License-Identifier: GPL-3.0-or-later
# The Debian package. ./run deb passes the packages that it needs, from tools/packages.sh.

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-sbcc authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Encoder, decoder and modem blocks with their GRC definitions, a simulator,
the sbcc command, and the headers for C++ programs.")

# dpkg-shlibdeps adds the libraries, which ties the package to this release of GNU Radio.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
string(REPLACE " " ", " depends "${SBCC_DEB_DEPENDS}")
string(REPLACE " " ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS "${SBCC_DEB_RECOMMENDS}")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "${depends}, python3 (>= 3.${Python_VERSION_MINOR}~), python3 (<< 3.${next_minor})")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed, soapysdr-module-all")

file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${CMAKE_CURRENT_LIST_DIR}/debian/*")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

include(CPack)
