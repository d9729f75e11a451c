# SPDX-License-Identifier: GPL-2.0-or-later
find_package(Catch2 2 REQUIRED)
pkg_check_modules(mnl REQUIRED IMPORTED_TARGET libmnl)
find_library(RAPIDCHECK rapidcheck REQUIRED)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
set(LAB $<TARGET_FILE:linmimd-lab>)
set(KERNELS 6.1 6.12 latest)
add_custom_target(tests)

add_library(test_support STATIC EXCLUDE_FROM_ALL support/main.cpp support/programs.cpp
  support/redis.cpp support/tree.cpp)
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
linmimd_tests(unit bench_tables cast sim probe report topology ${RAPIDCHECK})
add_test(NAME unit COMMAND unit-tests)

# With a real Redis on loopback.
linmimd_tests(store team)
add_test(NAME store COMMAND store-tests)

# The unit tests again, with every source that they use compiled under ASan and UBSan.
function(sanitized target)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(${target} PRIVATE -O0 -g1 ${sanitizers})
  target_link_options(${target} PRIVATE ${sanitizers})
  set_target_properties(${target} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endfunction()
set(tested bench_tables sys model report topology plan sim udp probe cast test_support)
add_library(libraries-sanitized STATIC EXCLUDE_FROM_ALL)
foreach(library ${tested})
  get_target_property(folder ${library} SOURCE_DIR)
  get_target_property(sources ${library} SOURCES)
  list(TRANSFORM sources PREPEND ${folder}/ REGEX "^[^/]")
  get_target_property(links ${library} LINK_LIBRARIES)
  list(REMOVE_ITEM links ${tested})
  target_sources(libraries-sanitized PRIVATE ${sources})
  if(NOT library STREQUAL test_support)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${library})
  endif()
  target_link_libraries(libraries-sanitized PUBLIC ${links})
endforeach()
target_include_directories(libraries-sanitized
  PUBLIC $<TARGET_PROPERTY:test_support,INTERFACE_INCLUDE_DIRECTORIES> ${PROJECT_SOURCE_DIR}
  PRIVATE ${PROJECT_SOURCE_DIR}/bpf ${PROJECT_BINARY_DIR}/userspace/generated)
target_compile_definitions(libraries-sanitized
  PUBLIC $<TARGET_PROPERTY:test_support,INTERFACE_COMPILE_DEFINITIONS>)
sanitized(libraries-sanitized)
set_target_properties(libraries-sanitized PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
add_executable(unit-tests-sanitized EXCLUDE_FROM_ALL $<TARGET_PROPERTY:unit-tests,SOURCES>)
target_link_libraries(unit-tests-sanitized PRIVATE libraries-sanitized ${RAPIDCHECK})
sanitized(unit-tests-sanitized)
add_dependencies(tests unit-tests-sanitized)
add_test(NAME unit-sanitized COMMAND unit-tests-sanitized)
set_tests_properties(unit-sanitized PROPERTIES COST 100)

# libFuzzer is clang's, so the parsers are compiled again, with the sanitizers.
set(fuzzed ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/packets.cpp udp/key.cpp udp/packet.cpp sys/address.cpp
  probe/wire.cpp
  cast/wire/records.cpp cast/wire/sums.cpp cast/wire/reed_solomon.cpp
  cast/receive/word_assembly.cpp cast/receive/record_unpacker.cpp)
add_library(fuzz-objects OBJECT EXCLUDE_FROM_ALL fuzz/packets.cpp)
target_link_libraries(fuzz-objects PRIVATE cast probe)
target_include_directories(fuzz-objects PRIVATE .)
add_custom_command(OUTPUT fuzz-packets
  COMMAND clang++ -std=c++20 -O1 -g1 -D_GLIBCXX_ASSERTIONS -fsanitize=fuzzer,address,undefined
          -fno-sanitize-recover=all -I. -I../kernel/include ${fuzzed}
          $<TARGET_FILE:model> -lfmt -lisal -lsodium -lxxhash
          -o ${CMAKE_CURRENT_BINARY_DIR}/fuzz-packets
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/userspace
  DEPENDS fuzz-objects $<TARGET_OBJECTS:fuzz-objects> cast model probe udp)
file(GLOB laws CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernel/include/linmimd/*.h)
add_custom_command(OUTPUT fuzz-law
  COMMAND clang++ -std=c++20 -O1 -g1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
          -I${PROJECT_SOURCE_DIR}/kernel/include -I${CMAKE_CURRENT_SOURCE_DIR}
          ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/law.cpp -o fuzz-law
  DEPENDS fuzz/law.cpp support/law_input.h ${laws})
add_custom_target(fuzzer DEPENDS fuzz-packets fuzz-law)
add_dependencies(tests fuzzer)
add_test(NAME fuzz COMMAND fuzz-packets -seed=1 -runs=10000 -max_len=1500)
add_test(NAME fuzz-law COMMAND fuzz-law -seed=1 -runs=200000 -max_len=1500 -len_control=0)

# Adds NAME-KERNEL for every kernel, with that kernel as its label. Those that USUALLY does not list
# run only with `ctest -C EveryKernel`.
function(kernel_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "COST" "USUALLY;COMMAND")
  foreach(kernel ${KERNELS})
    set(when CONFIGURATIONS EveryKernel)
    if(kernel IN_LIST test_USUALLY)
      set(when)
    endif()
    list(TRANSFORM test_COMMAND REPLACE "^KERNEL$" ${kernel} OUTPUT_VARIABLE command)
    add_test(NAME ${name}-${kernel} ${when} COMMAND ${command})
    set_tests_properties(${name}-${kernel} PROPERTIES
      LABELS ${kernel} COST ${test_COST} ENVIRONMENT GUEST_KERNEL=${kernel})
  endforeach()
endfunction()

# Inside the guest: one boot for each tag and kernel. The usual ones are a sample.
linmimd_tests(vm lab_guest law_step_bpf PkgConfig::mnl)
function(guest_test tag)
  cmake_parse_arguments(PARSE_ARGV 1 guest "" "" OPTIONS)
  kernel_test(vm-${tag} COST 100 USUALLY ${guest_UNPARSED_ARGUMENTS}
    COMMAND ${LAB} shell --kernel KERNEL --timeout 600s --with $<TARGET_FILE:vm-tests>
            ${guest_OPTIONS} -- vm-tests --warn NoTests --durations yes "[${tag}]")
endfunction()
guest_test(tcp 6.12)
guest_test(fuzz 6.1)
guest_test(rare latest)
guest_test(stacked 6.12)
guest_test(raem 6.1)
guest_test(shapes 6.12)
guest_test(ecn 6.1 latest)
guest_test(host 6.12)
guest_test(wish latest)
guest_test(enable 6.1)
guest_test(bottlenecks latest)
guest_test(races 6.12 OPTIONS --cpus 2)
guest_test(bpf 6.1)
guest_test(agent 6.1 6.12)
guest_test(chaos 6.12 OPTIONS --cpus 2)
guest_test(prometheus 6.12 OPTIONS --memory 2048 --with ${PROJECT_BINARY_DIR}/tools/prometheus
  --with ${PROJECT_SOURCE_DIR}/packaging/dashboard.json)
kernel_test(vm-bystander COST 100 USUALLY 6.12
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/bring-modules ${PROJECT_BINARY_DIR}/guest KERNEL
          "algif_aead gcm ctr ghash-generic" ${LAB} shell --kernel KERNEL --timeout 600s
          --with $<TARGET_FILE:vm-tests> -- vm-tests --warn NoTests --durations yes [bystander])
# The same tests on the BPF sender, but for those that are about the module itself.
function(bpf_guest_test tag)
  kernel_test(vm-bpf-${tag} COST 100 USUALLY ${ARGN}
    COMMAND ${LAB} shell --kernel KERNEL --timeout 900s --with $<TARGET_FILE:vm-tests>
            --with ${CMAKE_CURRENT_SOURCE_DIR}/with-bpf
            -- with-bpf vm-tests --warn NoTests --durations yes "[${tag}]~[module]")
endfunction()
bpf_guest_test(tcp latest)
bpf_guest_test(fuzz 6.12)
bpf_guest_test(bottlenecks 6.1)
bpf_guest_test(caps-anywhere 6.1 latest)
foreach(tag ecn host rare stacked wish enable)
  bpf_guest_test(${tag})
endforeach()
# These use no module, so one kernel will do. They are mostly system calls, for which UML is no faster.
guest_test(probe 6.1 OPTIONS --with ${PROJECT_SOURCE_DIR}/vm/fleet)
guest_test(cast 6.1 OPTIONS --with ${PROJECT_SOURCE_DIR}/vm/fleet)

# It downloads a kernel's source, so it too runs only when asked for.
add_test(NAME vm-l4s-latest CONFIGURATIONS EveryKernel WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
  COMMAND sh -ec "\"$0\" guest/latest l4s && \"$@\"" ${CMAKE_CURRENT_SOURCE_DIR}/l4s/build-module
          ${LAB} shell --kernel latest --with l4s/sch_dualpi2.ko --with $<TARGET_FILE:vm-tests>
          -- sh -ec "insmod sch_dualpi2.ko && vm-tests --warn NoTests [l4s]")
set_tests_properties(vm-l4s-latest PROPERTIES LABELS latest)

kernel_test(tutorial COST 0 USUALLY 6.12
  COMMAND ${LAB} shell --kernel KERNEL --timeout 600s --with ${CMAKE_CURRENT_SOURCE_DIR}/tutorial
          --with ${PROJECT_SOURCE_DIR}/docs/tutorial.md -- tutorial)

# Outcomes that are a matter of chance run on the fast engine, and must hold for each of three seeds.
foreach(seed 1 2 3)
  add_test(NAME vm-outcome-seed${seed}
    COMMAND ${LAB} shell --engine uml --seed ${seed} --timeout 600s --with $<TARGET_FILE:vm-tests>
            --with ${PROJECT_SOURCE_DIR}/vm/fleet -- vm-tests --warn NoTests --durations yes "[outcome]")
  set_tests_properties(vm-outcome-seed${seed} PROPERTIES COST 100)
endforeach()

# Mostly system calls, which are slow there, so these have one seed.
add_test(NAME vm-jobs COMMAND ${LAB} shell --engine uml --seed 1 --memory 4096 --timeout 900s
  --with $<TARGET_FILE:vm-tests> -- vm-tests --warn NoTests --durations yes "[jobs]")
add_test(NAME vm-caps COMMAND ${LAB} shell --engine uml --seed 1 --timeout 900s
  --with $<TARGET_FILE:vm-tests> -- vm-tests --warn NoTests --durations yes "[caps]")
add_test(NAME vm-teams COMMAND ${LAB} shell --engine uml --seed 1 --timeout 900s
  --with /usr/bin/redis-check-rdb --with $<TARGET_FILE:vm-tests> -- vm-tests --warn NoTests "[teams]")
add_test(NAME vm-cast-price COMMAND ${LAB} shell --engine uml --seed 1 --timeout 600s
  --with $<TARGET_FILE:vm-tests> -- vm-tests --warn NoTests "[cast-price]")

# On the host, through linmimd-lab: on the fast engine, and on Debian's kernels where they matter.
linmimd_tests(lab report sim)
add_dependencies(lab-tests linmimd-static)
foreach(tag engine failures features paths traffic queues fifo no-marker priced everyday jobs bottlenecks fleet page)
  add_test(NAME lab-${tag} COMMAND lab-tests --warn NoTests "[${tag}]")
endforeach()
function(lab_test tag)
  kernel_test(lab-${tag} COST 0 USUALLY ${ARGN} COMMAND $<TARGET_FILE:lab-tests> --warn NoTests "[${tag}]")
endfunction()
lab_test(failures 6.1)
lab_test(probe-parking-lot 6.1)
lab_test(operator 6.12)
lab_test(queues 6.12)
lab_test(features 6.1)
lab_test(senders 6.12)
