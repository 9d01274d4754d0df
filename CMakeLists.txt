# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-mumimo VERSION 0.1.0 LANGUAGES C CXX)

option(MUMIMO_TESTS "Build the C++ tests, under ASan and UBSan" OFF)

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
find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy>=1.0)
pkg_check_modules(uhd REQUIRED IMPORTED_TARGET uhd>=4.1)
pkg_check_modules(fftw REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(deflate REQUIRED IMPORTED_TARGET libdeflate) # for its CRC-32

add_subdirectory(lib)
add_subdirectory(python)
if(MUMIMO_TESTS)
  add_subdirectory(tests/lib)
endif()

install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/mumimo
        PATTERN __pycache__ EXCLUDE)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
include(cmake/Debian.cmake)
