# SPDX-License-Identifier: GPL-3.0-or-later
pkg_check_modules(soapy IMPORTED_TARGET SoapySDR)
if(soapy_FOUND AND TARGET _virtual_usrp)
  add_library(cheap_receiver MODULE cheap_receiver.cc)
  target_link_libraries(cheap_receiver PRIVATE PkgConfig::soapy PkgConfig::uhd)
  target_compile_options(cheap_receiver PRIVATE -O1 -Wall -Wextra)
  set_target_properties(cheap_receiver PROPERTIES LIBRARY_OUTPUT_DIRECTORY modules)
  add_dependencies(_native cheap_receiver)
endif()
