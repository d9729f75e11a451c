// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/objects.h"

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>

#include <array>
#include <vector>

#include "algorithm.skel.h"
#include "algorithm_no_tso.skel.h"
#include "algorithm_tx_start.skel.h"
#include "egress.skel.h"
#include "handover.skel.h"
#include "sockets.skel.h"

namespace linmimd::host {
namespace {

class KernelCallbacks {
public:
    KernelCallbacks() : types_(btf__load_vmlinux_btf(), btf__free) {
        if (!types_ || btf__find_by_name_kind(types_.get(), "bpf_struct_ops_tcp_congestion_ops",
                                              BTF_KIND_STRUCT) < 0) {
            throw std::runtime_error(
                "the BPF sender needs a kernel built with CONFIG_BPF_JIT and "
                "CONFIG_DEBUG_INFO_BTF, as Debian's are");
        }
    }

    // 0 if a congestion control has no such callback.
    [[nodiscard]] int arguments_of(std::string_view callback) const {
        const btf_type* operations =
            type(btf__find_by_name_kind(types_.get(), "tcp_congestion_ops", BTF_KIND_STRUCT));
        for (const btf_member& member : std::span(btf_members(operations), btf_vlen(operations))) {
            if (callback == btf__name_by_offset(types_.get(), member.name_off)) {
                return btf_vlen(type(type(member.type)->type));
            }
        }
        return 0;
    }

private:
    [[nodiscard]] const btf_type* type(std::int64_t id) const {
        return btf__type_by_id(types_.get(), id);
    }

    std::unique_ptr<btf, void (*)(btf*)> types_;
};

// Where lockdown forbids reading the kernel, libbpf takes the kernel for an old one, and has
// programs read users' memory with a helper that is forbidden too. This puts the right one back.
int restore_user_reads(bpf_program* program, bpf_prog_load_opts* /*options*/, long /*cookie*/) {
    const bpf_insn* first = bpf_program__insns(program);
    std::vector code(first, first + bpf_program__insn_cnt(program));
    for (bpf_insn& step : code) {
        if (step.code == (BPF_JMP | BPF_CALL) && step.src_reg == 0 &&
            step.imm == BPF_FUNC_probe_read) {
            step.imm = BPF_FUNC_probe_read_user;
        }
    }
    return bpf_program__set_insns(program, code.data(), code.size());
}

int handle_getsockopt_hooks() {
    libbpf_prog_handler_opts options{};
    options.sz = sizeof(options);
    options.prog_prepare_load_fn = restore_user_reads;
    return libbpf_register_prog_handler("cgroup/getsockopt", BPF_PROG_TYPE_CGROUP_SOCKOPT,
                                        BPF_CGROUP_GETSOCKOPT, &options);
}

}  // namespace

// libbpf's own probe does not know the words in which newer kernels refuse.
bool may_read_kernel() {
    constexpr std::array<bpf_insn, 7> kCode{
        {{BPF_ALU64 | BPF_MOV | BPF_X, BPF_REG_1, BPF_REG_10, 0, 0},
         {BPF_ALU64 | BPF_ADD, BPF_REG_1, 0, 0, -8},
         {BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_2, 0, 0, 8},
         {BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_3, 0, 0, 0},
         {BPF_JMP | BPF_CALL, 0, 0, 0, BPF_FUNC_probe_read_kernel},
         {BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, 0},
         {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
    const int program =
        bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, nullptr, "GPL", kCode.data(), kCode.size(), nullptr);
    return program >= 0 && sys::Fd(program);
}

std::uint64_t sender_digest() {
    std::uint64_t digest = 0;
    for (const auto elf :
         {sys::embedded_object<algorithm_bpf>(), sys::embedded_object<egress_bpf>(),
          sys::embedded_object<sockets_bpf>()}) {
        digest = sys::digest_of(elf, digest);
    }
    return digest;
}

sys::BpfObject load_socket_hooks(const std::optional<BpfSender>& sender) {
    const KernelCallbacks kernel;  // for its clearer error
    static const int handler = handle_getsockopt_hooks();
    sys::check_bpf(handler, "cannot set libbpf up");
    const auto elf = sys::embedded_object<sockets_bpf>();
    sys::BpfObject object = sender ? sender->join(elf) : sys::BpfObject(elf);
    object.load();
    const sys::BpfProgram anchor = object.program(SENDER_ANCHOR_NAME);
    for (const char* name : SENDER_SHARED_MAPS) {
        sys::check_bpf(bpf_prog_bind_map(anchor.fd(), object.map(name).fd(), nullptr),
                       "cannot bind a BPF map");
    }
    return object;
}

sys::BpfObject load_algorithm(const BpfSender& sender) {
    const KernelCallbacks kernel;
    sys::BpfObject object = sender.join(
        kernel.arguments_of("cwnd_event_tx_start") == 0 ? sys::embedded_object<algorithm_bpf>()
        : kernel.arguments_of("min_tso_segs") != 0 ? sys::embedded_object<algorithm_tx_start_bpf>()
                                                   : sys::embedded_object<algorithm_no_tso_bpf>());
    const sender_kernel found{
        .control_has_ack = static_cast<__u8>(kernel.arguments_of("cong_control") > 2),
        .may_be_read = static_cast<__u8>(may_read_kernel())};
    object.preset(SENDER_KERNEL_MAP, std::as_bytes(std::span(&found, 1)));
    object.load();
    return object;
}

sys::BpfProgram load_egress(const BpfSender& sender) {
    sys::BpfObject object = sender.join(sys::embedded_object<egress_bpf>());
    object.load();
    return object.program(SENDER_EGRESS_NAME);
}

sys::BpfProgram load_handover(const BpfSender& sender, sender_purpose purpose) {
    sys::BpfObject object = sender.join(sys::embedded_object<handover_bpf>());
    object.preset(SENDER_PURPOSE_MAP, std::array{static_cast<std::byte>(purpose)});
    object.load();
    return object.program("linmimd_move");
}

}  // namespace linmimd::host
