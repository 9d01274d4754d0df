# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cc)
list(TRANSFORM test_sources REPLACE "(.+)" "#include \"\\1\"\n" OUTPUT_VARIABLE lines)
string(JOIN "" lines ${lines})
set(all_tests ${CMAKE_CURRENT_BINARY_DIR}/all_tests.cc) # GoogleTest's headers are then read once
file(CONFIGURE OUTPUT ${all_tests} CONTENT "${lines}")
add_executable(mumimo-tests EXCLUDE_FROM_ALL ${all_tests})
target_include_directories(mumimo-tests PRIVATE .)
target_link_libraries(mumimo-tests PRIVATE mumimo-core GTest::gtest_main)
target_compile_definitions(mumimo-tests PRIVATE _GLIBCXX_ASSERTIONS
                           SHARED_FOLDER="${PROJECT_SOURCE_DIR}/../shared")
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(mumimo-tests PRIVATE -O1 -g1 -UNDEBUG ${sanitizers})
# These have no tight loops, and take several times as long to compile when optimised.
file(GLOB slow_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/phy/*.cc ${PROJECT_SOURCE_DIR}/lib/mac/*.cc)
set_source_files_properties(${all_tests} ${slow_sources} PROPERTIES COMPILE_OPTIONS -O0)
target_link_options(mumimo-tests PRIVATE ${sanitizers})
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # Highway then leaves out its emulated vectors, which take minutes to compile under sanitizers.
  target_compile_options(mumimo-tests PRIVATE -msse4.2 -maes -mpclmul)
endif()
