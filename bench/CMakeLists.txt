# SPDX-License-Identifier: GPL-2.0-or-later
# Beside bin/, so that it finds the lab's helpers in the same way.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)

add_library(bench_tables STATIC EXCLUDE_FROM_ALL publish.cpp)
target_include_directories(bench_tables PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(bench_tables PUBLIC model)

add_executable(linmimd-bench EXCLUDE_FROM_ALL main.cpp suite.cpp store.cpp tables.cpp targets.cpp
  no_marker_cases.cpp no_marker_tables.cpp charts.cpp cost.cpp jobs.cpp probe.cpp plan.cpp sim.cpp cast.cpp codes.cpp
  teams.cpp ../tests/support/redis.cpp)
target_include_directories(linmimd-bench PRIVATE ../tests)
target_compile_definitions(linmimd-bench PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(linmimd-bench PRIVATE bench_tables cast cli lab lcrq report sim team topology)

add_executable(packet-cost EXCLUDE_FROM_ALL packet_cost.cpp)
target_link_libraries(packet-cost PRIVATE sys)

add_custom_target(bench DEPENDS linmimd-bench packet-cost)
