# What `cmake --install` installs, and the Debian package of the same.

include(GNUInstallDirs)
set(here ${CMAKE_CURRENT_LIST_DIR})

function(install_program target name)
  set(page ${PROJECT_BINARY_DIR}/${name}.1)
  add_custom_command(OUTPUT ${page}.gz
                     COMMAND ${here}/manual.sh $<TARGET_FILE:${target}> ${here}/${name}.1 ${page}
                     COMMAND gzip -9nf ${page}
                     DEPENDS ${target} ${here}/manual.sh ${here}/${name}.1)
  add_custom_target(${name}_manual ALL DEPENDS ${page}.gz)
  add_dependencies(programs ${name}_manual)
  install(TARGETS ${target})
  install(FILES ${page}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES ${here}/completion.bash RENAME ${name}
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endfunction()

install_program(fossilfs fossilfs)
install_program(venti_program venti)
# mount(8) runs it for the type fuse.fossilfs.
file(RELATIVE_PATH way_to_programs ${CMAKE_INSTALL_FULL_SBINDIR} ${CMAKE_INSTALL_FULL_BINDIR})
file(CREATE_LINK ${way_to_programs}/fossilfs ${PROJECT_BINARY_DIR}/mount.fuse.fossilfs SYMBOLIC)
install(FILES ${PROJECT_BINARY_DIR}/mount.fuse.fossilfs TYPE SBIN)
install(DIRECTORY ${here}/system ${here}/user DESTINATION lib/systemd)
install(FILES ${here}/users.conf RENAME fossilfs.conf DESTINATION lib/sysusers.d)
install(FILES README.md TYPE DOC)
install(DIRECTORY doc TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The fossilfs project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "archival file server after Plan 9's Fossil and Venti")
set(CPACK_PACKAGE_DESCRIPTION "It serves files over 9P and FUSE, takes snapshots, and keeps
deduplicated archives in a Venti or in S3.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ
                                                GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "fuse3, passwd")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${here}/debian/postinst ${here}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
