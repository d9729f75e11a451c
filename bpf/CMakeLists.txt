# SPDX-License-Identifier: GPL-2.0-or-later
find_program(CLANG NAMES clang clang-14 REQUIRED)
find_program(BPFTOOL bpftool PATHS /usr/sbin REQUIRED)

# Compiles a source into lib/linmimd/NAME.bpf.o, and wraps that in NAME.skel.h for a program to embed.
function(bpf_object name source)
  set(object ${HELPER_DIR}/${name}.bpf.o)
  set(skeleton ${CMAKE_CURRENT_BINARY_DIR}/${name}.skel.h)
  add_custom_command(OUTPUT ${object} ${skeleton}
    COMMAND ${CLANG} -target bpf -mcpu=v3 -O2 -g -Wall -Wextra -Werror
            -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=. -fdebug-compilation-dir=.
            -I${PROJECT_SOURCE_DIR}/kernel/include -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
            -MD -MF ${name}.d ${ARGN} -c ${CMAKE_CURRENT_SOURCE_DIR}/${source} -o ${object}
    COMMAND ${BPFTOOL} gen skeleton ${object} name ${name}_bpf > ${skeleton}
    DEPENDS ${source}
    DEPFILE ${CMAKE_CURRENT_BINARY_DIR}/${name}.d)
  add_library(${name}_bpf INTERFACE ${skeleton})
  target_include_directories(${name}_bpf INTERFACE .)
  target_include_directories(${name}_bpf SYSTEM INTERFACE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

bpf_object(raem raem.bpf.c)
bpf_object(policy policy.bpf.c)
bpf_object(policy_cgroups policy.bpf.c -DWITH_CGROUPS)
