// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest_image.h"

#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::lab {
namespace {

namespace fs = std::filesystem;

void add_modules(Initramfs& image, const GuestKernel& kernel,
                 const std::vector<std::string>& names) {
    for (const fs::path& file : kernel.module_files(names)) {
        image.add_file("/" / file.lexically_relative(kernel.root()), file);
    }
}

void add_our_program(Initramfs& image, const std::string& name) {
    image.add_program("/usr/local/bin/" + name, sys::install_prefix() / "bin" / name);
}

}  // namespace

Initramfs base_image(const GuestKernel& kernel, Sender sender,
                     const std::vector<std::string>& ccs) {
    const fs::path helpers = sys::install_prefix() / "lib/linmimd";
    Initramfs image;
    image.add_link("/init", "/usr/local/bin/linmimd-guest");
    image.add_program("/usr/local/bin/linmimd-guest", helpers / "linmimd-guest");
    image.add_program("/usr/local/lib/tc/q_raem.so", helpers / "q_raem.so");
    image.add_program("/usr/sbin/ip", sys::require_program("ip", "iproute2"));
    image.add_program("/usr/sbin/tc", sys::require_program("tc", "iproute2"));
    image.add_program("/usr/bin/kmod", sys::require_program("kmod", "kmod"));
    for (const char* name : {"/sbin/modprobe", "/usr/sbin/modprobe", "/usr/sbin/rmmod",
                             "/usr/sbin/insmod", "/usr/sbin/modinfo"}) {
        image.add_link(name, "/usr/bin/kmod");
    }
    image.add_text("/etc/passwd", "root:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n");
    image.add_text("/etc/group", "root:x:0:\nnogroup:x:65534:\n");
    image.add_text("/etc/hosts", "127.0.0.1 localhost\n::1 localhost\n");

    for (const char* index : {"modules.dep.bin", "modules.alias.bin", "modules.builtin.bin"}) {
        image.add_file("/lib/modules" / fs::path(kernel.release()) / index,
                       kernel.module_folder() / index);
    }
    std::vector<std::string> modules{
        "sch_raem",   "veth",       "sch_netem", "sch_tbf",     "sch_fq_codel", "sch_red",
        "sch_pie",    "sch_cake",   "sch_fq",    "sch_ingress", "cls_bpf",      "cls_matchall",
        "act_police", "act_mirred", "ifb",       "sch_prio",    "cls_u32"};
    for (const std::string& cc : ccs) {
        modules.push_back("tcp_" + cc);
    }
    image.add_text(kSenderFile, sender_name(sender));
    if (sender == Sender::kModule) {
        modules.emplace_back("tcp_linmimd");
    } else {
        // Without the module's file, nothing can load it in BPF's place.
        std::erase(modules, "tcp_linmimd");
        add_our_program(image, "linmimd");
    }
    add_modules(image, kernel, modules);
    return image;
}

Initramfs shell_image(const GuestKernel& kernel, Sender sender) {
    Initramfs image = base_image(kernel, sender, {"bbr", "bic", "dctcp", "vegas"});
    image.add_file("/guest-init", sys::install_prefix() / "lib/linmimd/guest-init");
    // Not busybox's shell, which would run its own ip and tc in place of the real ones.
    image.add_program("/bin/sh", sys::require_program("dash", "dash"));
    image.add_link("/usr/bin/sh", "/bin/sh");
    image.add_program("/usr/bin/busybox", sys::require_program("busybox", "busybox"));
    image.add_program("/bin/bash", sys::require_program("bash", "bash"));
    image.add_link("/usr/bin/bash", "/bin/bash");
    add_our_program(image, "linmimd");
    add_our_program(image, "linmimd-cast");
    image.add_file("/usr/local/lib/linmimd/raem.bpf.o",
                   sys::install_prefix() / "lib/linmimd/raem.bpf.o");
    for (const std::string name : {"ss", "iperf3", "tcpdump", "ethtool", "setpriv", "wg"}) {
        if (const auto program = sys::find_program(name)) {
            image.add_program("/usr/bin/" + name, *program);
        }
    }
    add_modules(image, kernel,
                {"tcp_diag", "udp_diag",  "mptcp_diag", "tls",      "8021q",  "bridge", "dummy",
                 "sch_htb",  "act_gact",  "act_pedit",  "act_csum", "tun",    "vxlan",  "geneve",
                 "ip_gre",   "wireguard", "bonding",    "macvlan",  "ipvlan", "vrf"});
    return image;
}

}  // namespace linmimd::lab
