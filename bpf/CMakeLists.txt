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
    COMMAND ${BPFTOOL} gen object ${name}.o ${object}  # leaves out DWARF
    COMMAND ${BPFTOOL} gen skeleton ${name}.o name ${name}_bpf > ${skeleton}
    DEPENDS ${source}
    DEPFILE ${CMAKE_CURRENT_BINARY_DIR}/${name}.d)
  add_library(${name}_bpf INTERFACE ${skeleton})
  target_include_directories(${name}_bpf INTERFACE .)
  target_include_directories(${name}_bpf SYSTEM INTERFACE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

bpf_object(raem raem.bpf.c)
bpf_object(policy policy.bpf.c)
bpf_object(policy_cgroups policy.bpf.c -DWITH_CGROUPS)
bpf_object(policy_sweep policy_sweep.bpf.c)
bpf_object(shaper shaper/shaper.bpf.c)
bpf_object(shaper_cgroups shaper/shaper.bpf.c -DWITH_CGROUPS)

# The sender compiles kernel/tcp/, which is written for the kernel's set of warnings.
set(sender_flags -I${PROJECT_SOURCE_DIR}/kernel -I${CMAKE_CURRENT_SOURCE_DIR}/sender
  -Wno-unused-parameter -Wno-sign-compare)
bpf_object(algorithm sender/algorithm.bpf.c ${sender_flags} -DHAVE_MIN_TSO_SEGS)
bpf_object(algorithm_tx_start sender/algorithm.bpf.c ${sender_flags}
  -DHAVE_MIN_TSO_SEGS -DHAVE_TX_START_CALLBACK)
bpf_object(algorithm_no_tso sender/algorithm.bpf.c ${sender_flags} -DHAVE_TX_START_CALLBACK)
add_library(sender_bpf INTERFACE)
target_link_libraries(sender_bpf INTERFACE algorithm_bpf algorithm_tx_start_bpf algorithm_no_tso_bpf)
foreach(part egress handover sockets)
  bpf_object(${part} sender/${part}.bpf.c ${sender_flags})
  target_link_libraries(sender_bpf INTERFACE ${part}_bpf)
endforeach()
bpf_object(law_step check/law_step.bpf.c ${sender_flags})
set_target_properties(law_step_bpf PROPERTIES EXCLUDE_FROM_ALL ON)
