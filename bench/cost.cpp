// SPDX-License-Identifier: GPL-2.0-or-later
// What the sender and the markers cost a CPU, and how a cap holds, beside their peers in the same
// guest.
#include <map>

#include "bench/scratch.h"
#include "bench/tools.h"
#include "model/summary.h"
#include "model/text.h"
#include "report/table.h"
#include "sys/process.h"

namespace linmimd::bench {
namespace {

// The guest prints lines of NAME;NUMBER, with a number for each column. A name that comes again
// gets a median and a range.
std::string table_from_guest(const std::vector<std::string>& headings, int decimals,
                             const sys::Argv& arguments) {
    sys::Argv argv{built("linmimd-lab"), "shell", "--with",
                   sys::install_prefix() / "bench/packet-cost", "--with",
                   // NOLINTNEXTLINE(bugprone-suspicious-missing-comma): a joined path
                   SOURCE_DIR "/bench/byte-cost", "--with", SOURCE_DIR "/bench/agent-cost"};
    argv.insert(argv.end(), arguments.begin(), arguments.end());
    const std::string output = sys::run_checked(argv);
    Rows rows{headings};
    std::map<std::string, std::vector<std::vector<double>>> samples;
    for (const std::string& line : split(trim(output), '\n')) {
        const std::vector<std::string> cells = split(line, ';');
        if (samples[cells.at(0)].empty()) {
            rows.push_back({cells[0]});
        }
        samples[cells[0]].resize(headings.size() - 1);
        for (std::size_t column = 1; column < headings.size(); ++column) {
            samples[cells[0]][column - 1].push_back(std::stod(cells.at(column)));
        }
    }
    for (auto row = rows.begin() + 1; row != rows.end(); ++row) {
        for (const std::vector<double>& column : samples[row->front()]) {
            row->push_back(figure(column, decimals));
        }
    }
    return markdown_table(rows);
}

}  // namespace

std::string cap_table(const std::string& kernel) {
    return table_from_guest(
        {"Cap", "Furthest from it over 2 s, %", "Retransmitted, %", "A small reply, ms"}, 1,
        {"--kernel", kernel, "--sender", "bpf", "--timeout", "20min", "--with",
         sys::require_program("rsync", "rsync"), "--with",
         std::string(SOURCE_DIR "/bench/cap-peers"), "--", "cap-peers"});
}

std::string cost_tables(const std::string& kernel) {
    return table_from_guest({"Queue", "Instructions for each packet, beyond pfifo's"}, 0,
                            {"--kernel", kernel, "--", "packet-cost"}) +
           "\n" +
           table_from_guest({"Two CPUs, each with a queue of mq", "Thousand packets a second"}, 1,
                            {"--kernel", kernel, "--cpus", "2", "--", "packet-cost", "mq"}) +
           "\n" +
           table_from_guest({"A router's queue, with offloads", "Gbit/s of the guest's time"}, 2,
                            {"--kernel", kernel, "--", "byte-cost", "queues"}) +
           "\n" +
           table_from_guest({"Sender and queue, with offloads", "Instructions for each byte"}, 2,
                            {"--kernel", kernel, "--", "byte-cost", "senders"}) +
           "\n" +
           table_from_guest({"Hooks, for a program on CUBIC", "More instructions, %"}, 1,
                            {"--kernel", kernel, "--", "packet-cost", "bystander"}) +
           "\n" +
           table_from_guest({"The agent", "In the guest"}, 2,
                            {"--kernel", kernel, "--", "agent-cost"});
}

}  // namespace linmimd::bench
