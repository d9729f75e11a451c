# SPDX-License-Identifier: GPL-2.0-or-later
# Each folder is a library that names what it may use, so a wrong dependency fails to link.
function(linmimd_library name folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC . ${PROJECT_SOURCE_DIR}/kernel/include)
  target_link_libraries(${name} PUBLIC fmt::fmt ${ARGN})
endfunction()

function(linmimd_subfolders name)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  target_sources(${name} PRIVATE ${sources})
endfunction()

function(linmimd_program name folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

linmimd_library(sys sys PkgConfig::bpf Threads::Threads)
linmimd_library(model model nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
# A policy's limits are those of the BPF program's map.
set_source_files_properties(model/policy.cpp PROPERTIES INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR}/bpf)
linmimd_library(report report model Threads::Threads)
include(report/page/template.cmake)
linmimd_library(topology topology model PkgConfig::igraph PkgConfig::pugixml PkgConfig::utf8proc)
linmimd_library(plan plan model ${GLPK})
linmimd_library(sim sim plan)
linmimd_library(team team model sys PkgConfig::hiredis PkgConfig::ssl PkgConfig::event)
linmimd_library(host host marker team policy_bpf policy_cgroups_bpf policy_sweep_bpf sender_bpf
  shaper_bpf shaper_cgroups_bpf)
linmimd_subfolders(host host/agent host/sender host/shaper)
set(unit ${PROJECT_SOURCE_DIR}/packaging/linmimd-enable@.service)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${unit})
file(READ ${unit} unit)
file(CONFIGURE OUTPUT generated/enable_unit.h @ONLY
  CONTENT "#pragma once\nconstexpr const char* kEnableUnit = R\"unit(@unit@)unit\";\n")
target_include_directories(host PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
linmimd_library(marker marker model sys raem_bpf)
linmimd_library(udp udp model sys PkgConfig::sodium ${ZXCVBN})
linmimd_library(probe probe udp)
linmimd_library(cast cast udp PkgConfig::isal PkgConfig::crypto PkgConfig::xxhash)
linmimd_subfolders(cast cast/disk cast/receive cast/replay cast/send cast/wire)
linmimd_library(lab lab model sys plan PkgConfig::archive)
linmimd_library(lab_guest lab/guest model sys marker)
linmimd_library(cli cli model sys udp CLI11::CLI11)
target_compile_definitions(cli PRIVATE LINMIMD_VERSION="${PROJECT_VERSION}")

linmimd_program(linmimd cli/host cli host marker probe report PkgConfig::event)
linmimd_program(linmimd-lab cli/lab cli lab report sim topology)

linmimd_program(linmimd-cast cli/cast cli cast report)

add_executable(linmimd-guest lab/guest/main.cpp)
target_link_libraries(linmimd-guest PRIVATE lab_guest lab)
set_target_properties(linmimd-guest PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${HELPER_DIR})

add_library(q_raem MODULE marker/tc/q_raem.cpp)
target_link_libraries(q_raem PRIVATE marker)
set_target_properties(q_raem PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/tc)
