// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest_kernel.h"

#include <fmt/core.h>

#include <cstdlib>

#include "model/input_error.h"
#include "model/text.h"
#include "sys/fd.h"
#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::lab {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kImagePrefix = "vmlinuz-";

fs::path prepare_series(const std::string& series) {
    const fs::path helpers = sys::install_prefix() / "lib/linmimd";
    sys::Argv argv{helpers / "prepare-guest", series, helpers / "kernel"};
    if (const fs::path in_build_tree = sys::install_prefix() / "guest"; exists(in_build_tree)) {
        argv.push_back(in_build_tree);
    }
    if (const char* cache = std::getenv("XDG_CACHE_HOME"); cache != nullptr && *cache == '/') {
        argv.push_back(fs::path(cache) / "linmimd");
    } else if (const char* home = std::getenv("HOME")) {
        argv.push_back(fs::path(home) / ".cache/linmimd");
    }
    sys::Pipe answer = sys::Pipe::open();
    if (sys::Child(argv, {.out = answer.write.get()}).wait() != 0) {
        throw std::runtime_error(fmt::format("cannot prepare the {} guest kernel", series));
    }
    answer.write = sys::Fd();
    return trim(answer.read.read_some());
}

fs::path only_image_in(const fs::path& root) {
    std::vector<fs::path> images;
    std::error_code no_folder;
    for (const auto& entry : fs::directory_iterator(root / "boot", no_folder)) {
        if (entry.path().filename().string().starts_with(kImagePrefix)) {
            images.push_back(entry.path());
        }
    }
    if (images.size() != 1) {
        throw InputError(
            fmt::format("{} holds {} files named boot/vmlinuz-*; name one kernel image",
                        quote(root.string()), images.size()));
    }
    return images[0];
}

// User-Mode Linux is a program, where a bootable image is not.
Engine engine_of(const fs::path& image) {
    return image.filename().string().starts_with(kImagePrefix) &&
                   sys::read_file(image, 4) == "\177ELF"
               ? Engine::kUml
               : Engine::kQemu;
}

// The x86 boot protocol has "HdrS" at 0x202, and at 0x20e the version string's offset less 0x200.
std::string release_of(const fs::path& image) {
    const std::string head = sys::read_file(image, 0x10200);
    if (head.size() > 0x210 && head.substr(0x202, 4) == "HdrS") {
        const std::size_t start = 0x200 + static_cast<unsigned char>(head[0x20e]) +
                                  256 * static_cast<unsigned char>(head[0x20f]);
        if (start < head.size()) {
            return head.substr(start, head.find(' ', start) - start);
        }
    }
    throw InputError(quote(image.string()) + " is not an x86 Linux kernel image");
}

}  // namespace

GuestKernel GuestKernel::find(const std::string& choice, std::optional<Engine> engine,
                              Sender sender) {
    const auto check_sender = [&](std::optional<Engine> chosen) {
        if (sender == Sender::kBpf && chosen == Engine::kUml) {
            throw InputError(
                "--sender bpf needs --engine qemu and one of its kernels: User-Mode Linux cannot "
                "run a BPF congestion control");
        }
    };
    check_sender(engine);
    const auto mismatch = [&](Engine needed) {
        return InputError(
            fmt::format("the kernel {} needs --engine {}", quote(choice), engine_name(needed)));
    };
    fs::path path = choice;
    if (choice.empty()) {
        path = prepare_series(engine == Engine::kQemu || sender == Sender::kBpf ? "6.1" : "uml");
    } else if (choice == "6.1" || choice == "6.12" || choice == "latest") {
        if (engine == Engine::kUml) {
            throw mismatch(Engine::kQemu);
        }
        path = prepare_series(choice);
    } else if (!exists(path)) {
        throw InputError(
            fmt::format("unknown kernel {}; choose 6.1, 6.12, latest or the path of a kernel image",
                        quote(choice)));
    }
    GuestKernel kernel(fs::canonical(is_directory(path) ? only_image_in(path) : path));
    check_sender(kernel.engine());
    if (engine && engine != kernel.engine()) {
        throw mismatch(kernel.engine());
    }
    return kernel;
}

GuestKernel::GuestKernel(const fs::path& image)
    : image_(image),
      engine_(engine_of(image)),
      release_(engine_ == Engine::kUml ? image.filename().string().substr(kImagePrefix.size())
                                       : release_of(image)),
      root_(image.parent_path().parent_path()) {
    // vm/fetch-kernel leaves the same kernel unpacked, which boots sooner.
    if (engine_ == Engine::kQemu && exists(root_ / "release")) {
        image_.replace_filename("vmlinux-" + release_);
    }
    if (!has_module("tcp_linmimd")) {
        throw InputError(fmt::format(
            "{} has no tcp_linmimd module; build it for this kernel, copy it to updates/ there and "
            "run depmod -b {} {}",
            quote(module_folder().string()), printable(root_.string()), printable(release_)));
    }
}

bool GuestKernel::has_module(const std::string& name) const {
    return sys::run({sys::require_program("modprobe", "kmod"), "-C", "/dev/null", "-d", root_, "-S",
                     release_, "--show-depends", name})
               .status == 0;
}

std::vector<fs::path> GuestKernel::module_files(const std::vector<std::string>& names) const {
    sys::Argv argv{"modprobe", "-C",     "/dev/null",      "-d", root_,
                   "-S",       release_, "--show-depends", "-a"};
    argv.insert(argv.end(), names.begin(), names.end());
    std::vector<fs::path> files;
    for (const std::string& line : split(sys::run(argv).out, '\n')) {
        if (constexpr std::string_view kLoad = "insmod "; line.starts_with(kLoad)) {
            // The host's kernel command line may add options after the path.
            const std::size_t end = line.find(' ', line.rfind(".ko"));
            files.push_back(
                fs::path(line.substr(kLoad.size(), end - kLoad.size())).lexically_normal());
        }
    }
    return files;
}

std::vector<std::string> GuestKernel::module_parameters(const std::string& name) const {
    std::vector<std::string> names;
    const std::string listing =
        sys::run_checked({"modinfo", "-b", root_, "-k", release_, "-p", name});
    for (const std::string& line : split(trim(listing), '\n')) {
        names.push_back(line.substr(0, line.find(':')));
    }
    return names;
}

}  // namespace linmimd::lab
