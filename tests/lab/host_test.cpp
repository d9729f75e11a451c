// SPDX-License-Identifier: GPL-2.0-or-later
// The operator's commands, where the check needs the host or a guest of its own.
#include "lab/lab.h"
#include "sys/files.h"

using namespace linmimd;
using Catch::Contains;

TEST_CASE("promtool accepts the metrics, whatever an interface is called", "[operator]") {
    const auto guest = test::lab("shell", {"--", "sh", "-ec", R"(
        name=$(printf 'a"b\\\377')
        ip link add "$name" type dummy
        tc qdisc add dev "$name" root raem rate 1mbit
        linmimd raem attach "$name" --rate 2mbit
        linmimd metrics)"});
    INFO(guest.err);
    CHECK_THAT(
        guest.out,
        Contains(R"(linmimd_raem_capacity_bytes_per_second{device="a\"b\\\\xff",kind="qdisc")") &&
            Contains("linmimd_module_loaded 1"));
    CHECK_NOTHROW(sys::run_checked({BUILD_DIR "/tools/promtool", "check", "metrics"}, guest.out));

    // The example alerts are sound, and the manual lists every name.
    const std::string alerts = SOURCE_DIR "/packaging/alerts.yml";
    CHECK_NOTHROW(sys::run_checked({BUILD_DIR "/tools/promtool", "check", "rules", alerts}));
    const std::string manual = sys::read_file(SOURCE_DIR "/docs/watching.md");
    for (const std::string& line : split(guest.out, '\n')) {
        if (line.starts_with("# TYPE ")) {
            CHECK_THAT(manual, Contains("`" + split(line, ' ').at(2) + "`"));
        }
    }
}

TEST_CASE("without the module, each command names it and the remedy", "[operator]") {
    const auto guest = test::lab("shell", {"--", "sh", "-c", R"(
        rmmod tcp_linmimd
        rm /lib/modules/*/updates/tcp_linmimd.ko
        printf '[[rule]]\nval = 1' >policy
        linmimd run -- true
        linmimd policy apply policy
        linmimd flows
        linmimd doctor)"});
    CHECK(guest.status == 1);
    CHECK(split(trim(guest.err), '\n') ==
          std::vector<std::string>(3,
                                   "linmimd: the tcp_linmimd module is not loaded; install "
                                   "linmimd-dkms and run as root: modprobe tcp_linmimd"));
    CHECK_THAT(guest.out, Contains("failure") && Contains("mend with: modprobe tcp_linmimd"));
}

TEST_CASE("run and a policy work with no JIT, and under lockdown", "[operator][features]") {
    const auto guest = test::lab("shell", {"--", "sh", "-ec", R"(
        value() {
            "$@" bash -c 'nc -l -p 7000 -e sleep 1 & sleep 0.2
                          exec 3<>/dev/tcp/127.0.0.1/7000; linmimd flows --json; wait'
        }
        modprobe tcp_diag || true
        if [ -e /sys/kernel/btf/vmlinux ]; then
            sysctl -qw net.core.bpf_jit_enable=0
            mount -t securityfs none /sys/kernel/security
            echo confidentiality >/sys/kernel/security/lockdown
            unit='unit = "job"'
        fi
        value linmimd run --val 0.25 --
        for port in $(seq 100); do printf '[[rule]]\nport = %s\nval = 1\n' $port; done >policy
        printf '[[rule]]\n%s\nval = 0.125\n' "$unit" >>policy
        linmimd policy apply policy
        mkdir -p /sys/fs/cgroup/a.slice/job.service
        echo $$ >/sys/fs/cgroup/a.slice/job.service/cgroup.procs
        value env)"});
    INFO(guest.err);
    CHECK_THAT(guest.out, Contains(R"("val":0.25)") && Contains(R"("val":0.125)"));
}
