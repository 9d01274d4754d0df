# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed. A rule that uses GNUInstallDirs' folders or MUMIMO_PACKAGE_DIR, the
# folder of gnuradio.mumimo, serves a prefix, the Debian package and the wheel alike.
include(GNUInstallDirs)

if(SKBUILD)
  # The prefix is the wheel's site-packages. pip puts scripts and data under the environment.
  set(MUMIMO_PYTHON_DIR .)
  set(CMAKE_INSTALL_LIBDIR gnuradio/mumimo)
  set(CMAKE_INSTALL_BINDIR ${SKBUILD_SCRIPTS_DIR})
  set(CMAKE_INSTALL_DATADIR ${SKBUILD_DATA_DIR}/share)
  set(CMAKE_INSTALL_DOCDIR ${SKBUILD_NULL_DIR})
  set(CMAKE_INSTALL_INCLUDEDIR ${SKBUILD_NULL_DIR})
  set(CMAKE_PLATFORM_NO_VERSIONED_SONAME ON) # a wheel cannot hold links
  set(MUMIMO_INTERPRETER python) # pip writes the environment's own in its place
  set(MUMIMO_SITE_FROM_BIN "")
  set(CMAKE_INSTALL_RPATH "$ORIGIN")
  set(MUMIMO_PACKAGE_DIR gnuradio/mumimo)
  return()
endif()

if(NOT MUMIMO_PYTHON_DIR)
  execute_process(
    COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/site_folder.py ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE MUMIMO_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
set(MUMIMO_PACKAGE_DIR ${MUMIMO_PYTHON_DIR}/gnuradio/mumimo)
set(MUMIMO_INTERPRETER ${PYTHON_EXECUTABLE})

# The parts find each other by relative paths, so the prefix may be changed or moved later.
get_filename_component(site_dir ${MUMIMO_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH MUMIMO_SITE_FROM_BIN ${CMAKE_INSTALL_FULL_BINDIR} ${site_dir})
file(RELATIVE_PATH to_library ${site_dir}/gnuradio/mumimo ${CMAKE_INSTALL_FULL_LIBDIR})
set(CMAKE_INSTALL_RPATH "$ORIGIN" "$ORIGIN/${to_library}")
