// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "lab/engine.h"
#include "lab/sender.h"

namespace linmimd::lab {

// A kernel for the guest, in a tree with boot/vmlinuz-RELEASE and lib/modules/RELEASE.
class GuestKernel {
public:
    // `choice` is one of Debian's series, "6.1", "6.12" or "latest", which is fetched and given our
    // modules on first use. Or it is the path of an image, or of a tree that holds just one. If it
    // is empty, the engine's own default is taken. With no engine, the kernel decides, or else the
    // fastest that can run the sender.
    static GuestKernel find(const std::string& choice, std::optional<Engine> engine = std::nullopt,
                            Sender sender = Sender::kModule);

    [[nodiscard]] Engine engine() const { return engine_; }
    [[nodiscard]] const std::filesystem::path& image() const { return image_; }
    [[nodiscard]] const std::string& release() const { return release_; }
    [[nodiscard]] const std::filesystem::path& root() const { return root_; }
    [[nodiscard]] std::filesystem::path module_folder() const {
        return root_ / "lib/modules" / release_;
    }

    // Whether it is built in or loadable.
    [[nodiscard]] bool has_module(const std::string& name) const;
    // The files of those modules that exist, and of all that they need.
    [[nodiscard]] std::vector<std::filesystem::path> module_files(
        const std::vector<std::string>& names) const;
    [[nodiscard]] std::vector<std::string> module_parameters(const std::string& name) const;

private:
    explicit GuestKernel(const std::filesystem::path& image);

    std::filesystem::path image_;
    Engine engine_;
    std::string release_;
    std::filesystem::path root_;
};

}  // namespace linmimd::lab
