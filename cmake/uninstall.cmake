# SPDX-License-Identifier: GPL-3.0-or-later
# Run in a build folder, it removes what that folder last installed.
cmake_minimum_required(VERSION 3.18)
if(NOT EXISTS ${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt)
  message(FATAL_ERROR "Nothing was installed from ${CMAKE_CURRENT_BINARY_DIR}.")
endif()

file(READ install_manifest.txt manifest)
string(REGEX MATCHALL "[^\n]+" files "${manifest}")
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")
foreach(file IN LISTS files)
  file(REMOVE "${file}")
  if(EXISTS "${file}" OR IS_SYMLINK "${file}")
    message(FATAL_ERROR "Could not remove ${file}. It may need sudo.")
  endif()
  get_filename_component(folder "${file}" DIRECTORY)
  if(folder MATCHES "/(gnuradio/((examples|manifests)/)?|cmake/gnuradio-|doc/gr-)mumimo(/|$)")
    list(APPEND own_folders "${folder}")
  endif()
endforeach()

# An empty folder would still import, as a package with nothing in it. Children go first.
list(REMOVE_DUPLICATES own_folders)
list(SORT own_folders ORDER DESCENDING)
foreach(folder IN LISTS own_folders)
  file(REMOVE_RECURSE "${folder}/__pycache__")
  execute_process(COMMAND rmdir "${folder}" ERROR_QUIET) # unless it holds someone else's files
endforeach()
list(LENGTH files count)
message(STATUS "Removed ${count} files")
