# SPDX-License-Identifier: GPL-3.0-or-later

add_library(mumimo-vectors INTERFACE)
target_link_libraries(mumimo-vectors INTERFACE PkgConfig::highway)
# The kernels assume vectors of a size known when compiling, which rules out SVE.
target_compile_definitions(mumimo-vectors INTERFACE HWY_BROKEN_EMU128=0
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
if(highway_VERSION VERSION_LESS 1)
  if(highway_VERSION VERSION_GREATER_EQUAL 0.17 OR NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    message(FATAL_ERROR "Highway ${highway_VERSION} will not do here. Install 1.0 or later.")
  endif()
  # It cannot emulate vectors, so the least CPU is one with SSE4. Nor does it know all those names.
  target_compile_options(mumimo-vectors INTERFACE -msse4.2 -maes -mpclmul)
  target_compile_definitions(mumimo-vectors INTERFACE HWY_SVE_256=0 HWY_SVE2_128=0)
endif()

# Everything below the blocks, with its settings. The tests build it again, under sanitizers.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS kernels/*.cc coding/*.cc phy/*.cc mac/*.cc channel/*.cc
     control/*.cc)
list(FILTER core_sources EXCLUDE REGEX /kernels/stacks/[^/]*$)
add_library(mumimo-core INTERFACE)
target_sources(mumimo-core INTERFACE ${core_sources})
target_link_libraries(mumimo-core INTERFACE mumimo-internal mumimo-vectors PkgConfig::fftw
                      Eigen3::Eigen gnuradio::gnuradio-fft)

# The designs' kernels stand apart, so that a process that only designs loads no GNU Radio.
file(GLOB stack_sources CONFIGURE_DEPENDS kernels/stacks/*.cc)
add_library(mumimo-stacks INTERFACE)
target_sources(mumimo-stacks INTERFACE ${stack_sources})
target_include_directories(mumimo-stacks INTERFACE .)
target_link_libraries(mumimo-stacks INTERFACE mumimo-vectors)
target_compile_options(mumimo-stacks INTERFACE -Wall -Wextra -fno-math-errno
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

# The private headers, for the library, its bindings and its tests.
add_library(mumimo-internal INTERFACE)
target_include_directories(mumimo-internal INTERFACE . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(mumimo-internal INTERFACE gnuradio::gnuradio-runtime PkgConfig::deflate)
# Without the last flag, every complex product checks for infinities and cannot be vectorised.
target_compile_options(mumimo-internal INTERFACE -Wall -Wextra
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-mumimo SHARED ${block_sources})
# GNU Radio's headers take longer to compile than the blocks do, so they are read once.
set_source_files_properties(${block_sources} PROPERTIES UNITY_GROUP blocks)
set_target_properties(gnuradio-mumimo PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_link_libraries(gnuradio-mumimo PRIVATE mumimo-core)
target_compile_options(gnuradio-mumimo PRIVATE -fno-semantic-interposition -fno-math-errno
                       -fno-trapping-math)
set_target_properties(gnuradio-mumimo PROPERTIES DEFINE_SYMBOL gnuradio_mumimo_EXPORTS
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
install(TARGETS gnuradio-mumimo EXPORT gnuradio-mumimoTargets
        LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
