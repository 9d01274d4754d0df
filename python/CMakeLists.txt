# SPDX-License-Identifier: GPL-3.0-or-later

# Blocks cross between our module and GNU Radio's only if both use one pybind11, so look beside
# GNU Radio before looking along PATH.
find_package(pybind11 CONFIG QUIET NO_DEFAULT_PATH PATHS ${Gnuradio_DIR}/../../.. /usr)
find_package(pybind11 CONFIG REQUIRED)
# They must also file their classes under one key. conda-forge's GNU Radio sets parts of it.
file(READ ${Gnuradio_DIR}/GrPybind.cmake their_rules)
string(REGEX MATCHALL "PYBIND11_(COMPILER_TYPE|STDLIB|BUILD_ABI)=\"[^\"]*\"" key "${their_rules}")

set(installed ${MUMIMO_PACKAGE_DIR})
set(built ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/mumimo)

function(add_bindings name folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  pybind11_add_module(${name} NO_EXTRAS ${sources})
  target_link_libraries(${name} PRIVATE gnuradio-mumimo mumimo-internal)
  target_compile_definitions(${name} PRIVATE ${key})
  target_compile_options(${name} PRIVATE -O1) # glue: a quick build matters more
  set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${built} UNITY_BUILD ON)
endfunction()
add_bindings(_core mumimo/bindings/core)
target_compile_options(_core PRIVATE -O2) # but the Controller calls this for every report
add_bindings(_native mumimo/bindings)
pybind11_add_module(_stacks NO_EXTRAS mumimo/bindings/stacks/module.cc)
target_link_libraries(_stacks PRIVATE mumimo-stacks)
set_target_properties(_stacks PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${built})
add_dependencies(_native _core _stacks)

if(uhd_FOUND)
  target_include_directories(_native SYSTEM PRIVATE ${uhd_INCLUDE_DIRS}) # it links nothing of UHD
  target_compile_definitions(_native PRIVATE MUMIMO_UHD)
endif()

# A UHD module. It lies beside ours, where mumimo.virtual_usrp() finds and loads it.
if(uhd_FOUND AND MUMIMO_VIRTUAL_USRP)
  file(GLOB device_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/virtual_usrp/*.cc)
  add_library(_virtual_usrp MODULE ${device_sources})
  target_link_libraries(_virtual_usrp PRIVATE gnuradio-mumimo mumimo-internal PkgConfig::uhd)
  target_compile_options(_virtual_usrp PRIVATE -O2 -ftree-vectorize -fno-trapping-math)
  set_target_properties(_virtual_usrp PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${built} UNITY_BUILD ON
                        PREFIX "")
  add_dependencies(_native _virtual_usrp)
  install(TARGETS _virtual_usrp LIBRARY DESTINATION ${installed})
endif()

# The build tree links to the Python sources, so an edit needs no rebuild.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/mumimo mumimo/*.py
     mumimo/*/__init__.py)
file(MAKE_DIRECTORY ${built})
foreach(entry IN LISTS entries)
  string(REGEX REPLACE "/.*" "" entry ${entry})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/mumimo/${entry} ${built}/${entry} SYMBOLIC)
endforeach()

install(TARGETS _stacks _core _native LIBRARY DESTINATION ${installed})
install(DIRECTORY mumimo/ DESTINATION ${installed} FILES_MATCHING PATTERN *.py
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

configure_file(${PROJECT_SOURCE_DIR}/apps/mumimo.in ${PROJECT_BINARY_DIR}/apps/mumimo @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/apps/mumimo DESTINATION ${CMAKE_INSTALL_BINDIR})
