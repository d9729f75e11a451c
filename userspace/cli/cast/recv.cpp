// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "cast/disk/stale_drafts.h"
#include "cast/receive/receiver.h"
#include "cli/cast/commands.h"
#include "cli/cast/status.h"
#include "cli/input.h"
#include "cli/keys.h"
#include "model/input_error.h"
#include "report/progress.h"
#include "sys/signals.h"
#include "udp/endpoint.h"

namespace linmimd::cli {
namespace {

constexpr std::size_t kMostNamed = 100;

struct RecvArguments {
    std::string key;
    std::string listen;
    std::string out;
    cast::ReceiveOptions options;
    bool once = false;
};

std::filesystem::path prepare_folder(const std::string& path) {
    std::error_code error;
    std::filesystem::create_directories(path, error);
    if (!error && access(path.c_str(), W_OK | X_OK) != 0) {
        error.assign(errno, std::generic_category());
    }
    if (error) {
        throw InputError(
            fmt::format("--out: cannot write in {}: {}", quote(path), error.message()));
    }
    return path;
}

std::vector<std::string> account_of(const cast::Reception& reception) {
    const cast::WriterThread::Status files = reception.status();
    std::vector<std::string> lines;
    if (files.stored.size() > kMostNamed) {
        lines.push_back(fmt::format("received {} files", files.stored.size()));
    } else {
        for (const std::string& name : files.stored) {
            lines.push_back("received " + quote(name));
        }
    }
    if (files.had > 0) {
        lines.push_back(fmt::format("already had {} of the files", files.had));
    }
    lines.insert(lines.end(), files.troubles.begin(), files.troubles.end());
    if (status_of(files.shortfall) != kExact) {
        lines.push_back(
            fmt::format("the sender names {} entries as missing, and {} as changed meanwhile",
                        files.shortfall.missing, files.shortfall.changed));
    }
    if (!reception.error().empty()) {
        lines.push_back(reception.error());
    }
    return lines;
}

CastStatus status_after(const cast::Reception& reception) {
    const cast::WriterThread::Status files = reception.status();
    return reception.error().empty() ? status_of(files.shortfall)
           : files.is_partial        ? kSomeMissing
                                     : kFailed;
}

int receive(const RecvArguments& arguments) {
    const udp::Keys keys = read_keys(arguments.key);
    cast::ReceiveOptions options = arguments.options;
    options.listen = udp::parse_endpoint(arguments.listen, 0);
    options.destination.folder = arguments.out == "-" ? "" : prepare_folder(arguments.out);
    const bool once = arguments.once || arguments.out == "-";

    const sys::Fd signals = sys::stop_signals();
    const std::jthread clearing =
        arguments.out == "-" ? std::jthread() : cast::start_clearing_drafts(arguments.out);
    sys::EventLoop loop;
    std::optional<report::Progress> progress;
    int status = once ? 1 : 0;
    const auto say = [&](const std::string& line) {
        progress.reset();
        fmt::print(stderr, "linmimd-cast: {}\n", line);
    };
    const auto show = [&](const cast::Reception& reception) {
        if ((progress ? *progress : progress.emplace()).due()) {
            progress->show(fmt::format("{:.1f} MB from {}", reception.bytes() / 1e6,
                                       reception.bond().route.remote.host()));
        }
    };
    const auto ended = [&](const cast::Reception& reception) {
        for (const std::string& line : account_of(reception)) {
            say("from " + reception.bond().route.remote.host() + ": " + line);
        }
        if (once) {
            status = status_after(reception);
            loop.stop();
        }
    };
    cast::Receiver receiver(loop, keys, options, {show, ended, say});
    loop.watch(signals, EPOLLIN, [&] {
        receiver.interrupt();
        loop.stop();
    });
    loop.run();
    return status;
}

}  // namespace

Command cast_recv_command() {
    const auto a = std::make_shared<RecvArguments>();
    return {"recv",
            "Receive files from those who hold the key",
            {key_option(a->key),
             {"--listen", "ADDR:PORT", "An address of this host, or a multicast group",
              into(a->listen), Count::kRequired},
             {"--out", "DIR", "The folder for the files; - streams one transfer to standard output",
              into(a->out), Count::kRequired},
             flag("--once", "Exit after one transfer", a->once),
             flag("--overwrite", "Replace files that exist", a->options.destination.overwrite),
             interface_option(a->options.device),
             feedback_option(a->options.feedback_port),
             silence_option(a->options.timeout)},
            [a] { return receive(*a); }};
}

}  // namespace linmimd::cli
