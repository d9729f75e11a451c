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

TEST_CASE("without a sender, each command names the remedy", "[operator]") {
    const auto guest = test::lab("shell", {"--", "sh", "-c", R"(
        rmmod tcp_linmimd
        rm /lib/modules/*/updates/tcp_linmimd.ko
        linmimd run -- true
        linmimd flows
        linmimd doctor)"});
    CHECK(guest.status == 1);
    CHECK(split(trim(guest.err), '\n') ==
          std::vector<std::string>(2,
                                   "linmimd: the sender is not loaded; run as root: linmimd enable "
                                   "DEVICE, or linmimd sender load"));
    CHECK_THAT(guest.out, Contains("failure") && Contains("mend with: linmimd enable"));
}

TEST_CASE("the static binary is the whole installation, under lockdown too", "[operator]") {
    const auto guest = test::lab(
        "shell", {"--with", std::string(BUILD_DIR) + "/static/linmimd", "--", "sh", "-ec", R"(
        rmmod tcp_linmimd sch_raem
        mkdir /etc/modprobe.d; echo install algif_aead /bin/offered >/etc/modprobe.d/aead.conf
        for name in sch_ingress cls_bpf tcp_diag; do modprobe $name || true; done
        ip link add card up type dummy
        mount -t securityfs none /sys/kernel/security
        echo confidentiality >/sys/kernel/security/lockdown
        modprobe tcp_linmimd && exit 9
        rm /usr/lib/*/libbpf.so* /lib/*/libbpf.so* -f
        linmimd enable card --rate 1gbit
        printf '[[rule]]\nunit = "job"\nval = 0.125\n' | linmimd policy apply /dev/stdin
        mkdir /sys/fs/cgroup/job.service
        echo $$ >/sys/fs/cgroup/job.service/cgroup.procs
        nc -l -p 7000 -e sleep 1 & sleep 0.2
        bash -c 'exec 3<>/dev/tcp/127.0.0.1/7000; linmimd flows --json'
        linmimd sender show)"});
    INFO(guest.err);
    CHECK(guest.status == 0);
    CHECK_THAT(guest.out, Contains(R"("val":0.125)") && Contains("sender: bpf"));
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
