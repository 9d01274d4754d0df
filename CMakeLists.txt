# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-mumimo VERSION 0.1.0 LANGUAGES C CXX)

option(MUMIMO_TESTS "Build the C++ tests, under ASan and UBSan" OFF)
option(MUMIMO_VIRTUAL_USRP "Build the virtual USRP, a module for UHD" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/GnuradioPython.cmake)
include(cmake/Layout.cmake)
set(ENABLE_TESTING OFF) # or GNU Radio's configuration asks for Boost.Test
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(Eigen3 REQUIRED NO_MODULE) # no version: asked for 3.3, Eigen 5 would decline
find_package(PkgConfig REQUIRED)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy>=0.16)
pkg_check_modules(fftw REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(deflate REQUIRED IMPORTED_TARGET libdeflate) # for its CRC-32
pkg_check_modules(uhd IMPORTED_TARGET uhd>=4.1)
find_file(MUMIMO_GR_UHD gnuradio/uhd/usrp_block.h NO_DEFAULT_PATH PATH_SUFFIXES include
          PATHS ${Gnuradio_DIR}/../../.. ${Gnuradio_DIR}/../../../..)
if(NOT uhd_FOUND OR NOT MUMIMO_GR_UHD)
  message(WARNING "The headers of UHD 4.1 and gr-uhd were not found, so this build has no virtual "
                  "USRP and cannot transmit on a real one.")
  set(uhd_FOUND OFF)
endif()

add_subdirectory(lib)
add_subdirectory(python)
if(MUMIMO_TESTS)
  add_subdirectory(tests/lib)
  add_subdirectory(tests/soapy)
endif()

install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/mumimo
        PATTERN __pycache__ EXCLUDE)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
if(NOT SKBUILD)
  include(cmake/Package.cmake)
  include(cmake/Debian.cmake)
endif()
