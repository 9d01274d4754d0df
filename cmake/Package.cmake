# SPDX-License-Identifier: GPL-3.0-or-later
# What find_package(gnuradio-mumimo) reads, the module's manifest, and the uninstall target.
include(CMakePackageConfigHelpers)

target_link_libraries(gnuradio-mumimo INTERFACE gnuradio::gnuradio-runtime)
target_compile_features(gnuradio-mumimo INTERFACE cxx_std_17)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-mumimo)
set(version_file ${PROJECT_BINARY_DIR}/gnuradio-mumimoConfigVersion.cmake)
write_basic_package_version_file(${version_file} COMPATIBILITY SameMinorVersion)
install(EXPORT gnuradio-mumimoTargets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_LIST_DIR}/gnuradio-mumimoConfig.cmake ${version_file}
        DESTINATION ${package_dir})
install(FILES MANIFEST.yml RENAME MANIFEST-${PROJECT_VERSION}.yml
        DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/manifests/mumimo)

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake
                  WORKING_DIRECTORY ${PROJECT_BINARY_DIR} VERBATIM)
