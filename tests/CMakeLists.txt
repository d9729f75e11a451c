# SPDX-License-Identifier: GPL-2.0-or-later
find_package(Catch2 2 REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
set(LAB $<TARGET_FILE:linmimd-lab>)
set(KERNELS 6.1 6.12)
set(BY_CHANCE ${CMAKE_CURRENT_SOURCE_DIR}/two-of-three)
add_custom_target(tests)

add_library(test_support STATIC EXCLUDE_FROM_ALL support/main.cpp support/programs.cpp
  support/tree.cpp)
target_include_directories(test_support PUBLIC .)
target_compile_options(test_support PUBLIC -O1)
target_compile_definitions(test_support PUBLIC
  SOURCE_DIR="${PROJECT_SOURCE_DIR}" BUILD_DIR="${PROJECT_BINARY_DIR}")
target_link_libraries(test_support PUBLIC Catch2::Catch2 model sys)

function(linmimd_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}-tests EXCLUDE_FROM_ALL ${sources})
  target_link_libraries(${folder}-tests PRIVATE test_support ${ARGN})
  add_dependencies(tests ${folder}-tests)
endfunction()

# On the host, with no VM.
linmimd_tests(unit cast sim probe report topology ${RAPIDCHECK})
add_test(NAME unit COMMAND unit-tests)

# libFuzzer is clang's, so the parsers are compiled again, with the sanitizers.
set(fuzzed ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/packets.cpp udp/packet.cpp sys/address.cpp probe/wire.cpp
  cast/assembly.cpp cast/code.cpp cast/unpacker.cpp)
add_library(fuzz-objects OBJECT EXCLUDE_FROM_ALL fuzz/packets.cpp)
target_link_libraries(fuzz-objects PRIVATE cast probe)
add_custom_command(OUTPUT fuzz-packets
  COMMAND clang++ -std=c++20 -O1 -g1 -D_GLIBCXX_ASSERTIONS -fsanitize=fuzzer,address,undefined
          -fno-sanitize-recover=all -I. -I../kernel/include ${fuzzed}
          $<TARGET_FILE:model> -lfmt -lisal -lsodium
          -o ${CMAKE_CURRENT_BINARY_DIR}/fuzz-packets
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/userspace
  DEPENDS fuzz-objects $<TARGET_OBJECTS:fuzz-objects> cast model probe udp)
add_custom_target(fuzzer DEPENDS fuzz-packets)
add_dependencies(tests fuzzer)
add_test(NAME fuzz COMMAND fuzz-packets -seed=1 -runs=10000 -max_len=1500)

# Inside the guest: one boot for each tag and kernel.
linmimd_tests(vm lab_guest)
function(guest_test tag)
  foreach(kernel ${KERNELS})
    add_test(NAME vm-${tag}-${kernel}
      COMMAND ${BY_CHANCE} ${LAB} shell --seed SEED --kernel ${kernel} --timeout 600s
              --with $<TARGET_FILE:vm-tests> ${ARGN}
              -- vm-tests --warn NoTests --durations yes "[${tag}]")
    set_tests_properties(vm-${tag}-${kernel} PROPERTIES COST 100)
  endforeach()
endfunction()
guest_test(tcp)
guest_test(raem)
guest_test(ecn)
guest_test(host)
guest_test(races --cpus 2)
# These use no module, so one kernel will do.
foreach(tag probe cast)
  add_test(NAME vm-${tag}
    COMMAND ${BY_CHANCE} ${LAB} shell --seed SEED --timeout 600s
            --with $<TARGET_FILE:vm-tests> --with ${PROJECT_SOURCE_DIR}/vm/fleet
            -- vm-tests --warn NoTests "[${tag}]")
  set_tests_properties(vm-${tag} PROPERTIES COST 100)
endforeach()

# On the host, through linmimd-lab.
linmimd_tests(lab report sim)
function(lab_test tag)
  foreach(kernel ${ARGN})
    add_test(NAME lab-${tag}-${kernel} COMMAND ${BY_CHANCE} $<TARGET_FILE:lab-tests> --warn NoTests "[${tag}]")
    set_tests_properties(lab-${tag}-${kernel} PROPERTIES ENVIRONMENT GUEST_KERNEL=${kernel})
  endforeach()
endfunction()
lab_test(failures 6.1)
lab_test(operator 6.12)
lab_test(probe-parking-lot 6.1)
lab_test(queues 6.12)
lab_test(features 6.1)
lab_test(raem-many-flows 6.12)
lab_test(raem-parking-lot 6.1)
lab_test(delay-parking-lot 6.12)
lab_test(parking-lot ${KERNELS})
lab_test(weighted-parking-lot ${KERNELS})
lab_test(late-arrival 6.1)
lab_test(equal-values 6.12)
lab_test(random-loss 6.1)
lab_test(capacity-steps 6.12)
