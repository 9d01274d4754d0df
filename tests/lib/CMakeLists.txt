# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cc)
add_executable(mumimo-tests EXCLUDE_FROM_ALL ${test_sources})
set_source_files_properties(${test_sources} PROPERTIES UNITY_GROUP tests)
set_target_properties(mumimo-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_include_directories(mumimo-tests PRIVATE .)
target_link_libraries(mumimo-tests PRIVATE mumimo-core GTest::gtest_main)
target_compile_definitions(mumimo-tests PRIVATE _GLIBCXX_ASSERTIONS
                           SHARED_FOLDER="${PROJECT_SOURCE_DIR}/../shared")
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(mumimo-tests PRIVATE -O1 -g1 -UNDEBUG ${sanitizers})
target_link_options(mumimo-tests PRIVATE ${sanitizers})
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  # Highway then leaves out its emulated vectors, which take minutes to compile under sanitizers.
  target_compile_options(mumimo-tests PRIVATE -msse4.2 -maes -mpclmul)
endif()
