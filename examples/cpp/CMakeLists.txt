# SPDX-License-Identifier: GPL-3.0-or-later
# A program outside gr-mumimo. Name gr-mumimo's prefix with -DCMAKE_PREFIX_PATH.
cmake_minimum_required(VERSION 3.18)
project(beam LANGUAGES C CXX)

set(ENABLE_TESTING OFF) # or GNU Radio's configuration asks for Boost.Test
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-mumimo 0.1 REQUIRED)

add_executable(beam beam.cc)
target_link_libraries(beam PRIVATE gnuradio::gnuradio-mumimo gnuradio::gnuradio-blocks)
