# SPDX-License-Identifier: GPL-3.0-or-later
# The Debian package, which `cpack` makes in a build folder.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_PACKAGE_CONTACT "The gr-mumimo developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Multi-user MIMO downlink precoding for GNU Radio")
set(CPACK_PACKAGE_DESCRIPTION "Blocks, a Python module and the mumimo command.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ
    GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)

# dpkg-shlibdeps adds the libraries that any installed binary needs. Python's modules are listed.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
execute_process(
  COMMAND ${PYTHON_EXECUTABLE} -c
  "import sys; v = sys.version_info[1]; print(f'python3 (>= 3.{v}), python3 (<< 3.{v + 1})')"
  OUTPUT_VARIABLE same_python OUTPUT_STRIP_TRAILING_WHITESPACE)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS "${same_python}" "gnuradio (>= 3.10)" python3-click
       python3-h5py python3-matplotlib python3-numpy python3-rich python3-scipy python3-zmq
       "python3 (>= 3.11) | python3-tomli")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0-pthread, gir1.2-gtk-3.0, uhd-host")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed")

# Python leaves compiled files in our folder. Kept, it would still import as an empty package.
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
