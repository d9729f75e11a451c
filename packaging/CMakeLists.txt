# SPDX-License-Identifier: GPL-2.0-or-later
include(GNUInstallDirs)

# Three components, which become the three Debian packages.
set(helpers lib/linmimd)
set(module_source src/linmimd-${PROJECT_VERSION})

function(install_manual program component)
  set(page ${CMAKE_CURRENT_BINARY_DIR}/${program}.1)
  set(completion ${CMAKE_CURRENT_BINARY_DIR}/${program})
  add_custom_command(OUTPUT ${page} ${completion}
    COMMAND ${program} --print manual > ${page}
    COMMAND ${program} --print completion > ${completion}
    DEPENDS ${program})
  add_custom_target(${program}-manual ALL DEPENDS ${page})
  install(TARGETS ${program} DESTINATION bin COMPONENT ${component})
  install(FILES ${page} DESTINATION share/man/man1 COMPONENT ${component})
  install(FILES ${completion} DESTINATION share/bash-completion/completions COMPONENT ${component})
endfunction()

install(DIRECTORY ../kernel/ DESTINATION ${module_source} COMPONENT dkms
  FILES_MATCHING PATTERN "*.[ch]" PATTERN Kbuild PATTERN Makefile PATTERN "*.mod.c" EXCLUDE)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../kernel/dkms.conf)
file(READ ../kernel/dkms.conf dkms_conf)
string(REPLACE "#MODULE_VERSION#" ${PROJECT_VERSION} dkms_conf "${dkms_conf}")
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/dkms.conf "${dkms_conf}")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/dkms.conf DESTINATION ${module_source} COMPONENT dkms)
install(FILES modules-load.conf RENAME linmimd.conf DESTINATION lib/modules-load.d COMPONENT dkms)

install_manual(linmimd tools)
install_manual(linmimd-cast tools)
# Under /usr, this is where Debian's tc looks.
install(TARGETS q_raem DESTINATION lib/${CMAKE_LIBRARY_ARCHITECTURE}/tc COMPONENT tools)
install(FILES ${HELPER_DIR}/raem.bpf.o DESTINATION ${helpers} COMPONENT tools)
install(FILES ../kernel/include/linmimd/sockopt.h ../kernel/include/linmimd/raem.h
  DESTINATION include/linmimd COMPONENT tools)
install(FILES tc-raem.8 DESTINATION share/man/man8 COMPONENT tools)
install(FILES linmimd.service linmimd-enable@.service linmimd-policy.service linmimd-raem@.service
  DESTINATION lib/systemd/system COMPONENT tools)
install(FILES alerts.yml dashboard.json DESTINATION share/doc/linmimd/examples COMPONENT tools)
install(DIRECTORY ../docs DESTINATION share/doc/linmimd COMPONENT tools)
install(FILES ../README.md ../CHANGELOG.md DESTINATION share/doc/linmimd COMPONENT tools)

install_manual(linmimd-lab lab)
install(TARGETS linmimd-guest DESTINATION ${helpers} COMPONENT lab)
install(PROGRAMS ../vm/build-uml ../vm/fetch-kernel ../vm/prepare-guest ../vm/guest-init DESTINATION ${helpers} COMPONENT lab)
install(FILES ../vm/archive.sh ../vm/kernel-source.sh DESTINATION ${helpers} COMPONENT lab)
install(DIRECTORY ../vm/uml DESTINATION ${helpers} COMPONENT lab)
install(DIRECTORY ../vm/scenarios DESTINATION share/linmimd COMPONENT lab)
# The lab has its own copy of the source, since a workstation need not build the modules for itself.
install(DIRECTORY ../kernel DESTINATION ${helpers} COMPONENT lab
  FILES_MATCHING PATTERN "*.[ch]" PATTERN Kbuild PATTERN "*.mod.c" EXCLUDE)
file(CREATE_LINK ../${CMAKE_LIBRARY_ARCHITECTURE}/tc/q_raem.so ${CMAKE_CURRENT_BINARY_DIR}/q_raem.so SYMBOLIC)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/q_raem.so DESTINATION ${helpers} COMPONENT lab)

# static/linmimd needs nothing but a kernel. It links the same objects, so it costs one small file.
add_executable(linmimd-static EXCLUDE_FROM_ALL static.cpp $<TARGET_OBJECTS:linmimd>)
set_target_properties(linmimd-static PROPERTIES
  OUTPUT_NAME linmimd RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/static)
target_compile_definitions(linmimd-static PRIVATE TOML_IMPLEMENTATION TOML_HEADER_ONLY=0)
target_link_options(linmimd-static PRIVATE -static -s)
foreach(library cli host team marker probe report udp model sys)
  target_link_libraries(linmimd-static PRIVATE $<TARGET_FILE:${library}>)
  add_dependencies(linmimd-static ${library})
  set_property(TARGET linmimd-static APPEND PROPERTY LINK_DEPENDS $<TARGET_FILE:${library}>)
endforeach()
target_link_libraries(linmimd-static PRIVATE -lbpf -lhiredis -lssl -lcrypto -levent -lelf -lz -lsodium -lzxcvbn)
