# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)
add_executable(mumimo-tests EXCLUDE_FROM_ALL)

# For sources with no tight loops. As one unoptimised file, they compile several times as fast.
function(add_as_one name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  set_source_files_properties(${sources} PROPERTIES HEADER_FILE_ONLY ON)
  list(TRANSFORM sources REPLACE "(.+)" "#include \"\\1\"\n" OUTPUT_VARIABLE lines)
  string(JOIN "" lines ${lines})
  set(whole ${CMAKE_CURRENT_BINARY_DIR}/${name}.cc)
  file(CONFIGURE OUTPUT ${whole} CONTENT "${lines}")
  set_source_files_properties(${whole} PROPERTIES COMPILE_OPTIONS -O0)
  target_sources(mumimo-tests PRIVATE ${whole})
endfunction()
add_as_one(all_tests *.cc)
add_as_one(all_phy ${PROJECT_SOURCE_DIR}/lib/phy/*.cc)
add_as_one(all_mac ${PROJECT_SOURCE_DIR}/lib/mac/*.cc)
add_as_one(all_control ${PROJECT_SOURCE_DIR}/lib/control/*.cc)

target_include_directories(mumimo-tests PRIVATE .)
target_link_libraries(mumimo-tests PRIVATE mumimo-core mumimo-stacks GTest::gtest_main)
target_compile_definitions(mumimo-tests PRIVATE _GLIBCXX_ASSERTIONS
                           SHARED_FOLDER="${PROJECT_SOURCE_DIR}/../shared")
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(mumimo-tests PRIVATE -O1 -g1 -UNDEBUG ${sanitizers})
target_link_options(mumimo-tests PRIVATE ${sanitizers})
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # Highway then leaves out its emulated vectors, which take minutes to compile under sanitizers.
  target_compile_options(mumimo-tests PRIVATE -msse4.2 -maes -mpclmul)
endif()
