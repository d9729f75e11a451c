// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linux/rtnetlink.h>

#include <cstdint>
#include <cstdio>

// What tc offers to its plugins. Debian ships no header for it, so it is declared here to match
// iproute2's tc/tc_util.h and include/json_print.h.
extern "C" {

struct qdisc_util {
    qdisc_util* next;
    const char* id;
    int (*parse_qopt)(qdisc_util*, int argc, char** argv, nlmsghdr* request, const char* device);
    int (*print_qopt)(qdisc_util*, FILE*, rtattr* options);
    int (*print_xstats)(qdisc_util*, FILE*, rtattr* statistics);
    // For classes and filter blocks, which raem has not.
    void* parse_copt;
    void* print_copt;
    void* has_block;
};

enum output_type { PRINT_FP = 1, PRINT_JSON = 2 };
enum color_attr { COLOR_NONE = 6 };

int print_color_string(output_type, color_attr, const char* key, const char* format,
                       const char* value);
int print_color_u64(output_type, color_attr, const char* key, const char* format,
                    std::uint64_t value);
int print_color_float(output_type, color_attr, const char* key, const char* format, double value);

int addattr_l(nlmsghdr* request, int most_bytes, int type, const void* data, int size);
rtattr* addattr_nest(nlmsghdr* request, int most_bytes, int type);
int addattr_nest_end(nlmsghdr* request, rtattr* nest);
}
