// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "cast/disk/sinks.h"
#include "model/text.h"
#include "sys/fd.h"

namespace linmimd::cast {
namespace {

class StreamSink : public Sink {
public:
    explicit StreamSink(SinkEvents events) : events_(std::move(events)) {}

    void list(const std::vector<Entry>& entries) override {
        if (!std::ranges::all_of(entries, &Entry::has_content)) {
            throw std::runtime_error("a folder cannot go to standard output; give --out a folder");
        }
        events_.claimed({});
    }
    void begin(const Start& start) override {
        if (start.from > 0) {
            throw std::runtime_error("the sender left out bytes that this receiver does not have");
        }
        name_ = start.file.names;
    }
    void write(udp::Bytes bytes) override {
        sys::write_all(STDOUT_FILENO, udp::as_text(bytes), "the output");
    }
    void write_hole(std::uint64_t bytes) override {
        for (; bytes > 0; bytes -= some_zeros(bytes).size()) {
            write(some_zeros(bytes));
        }
    }
    void abandon() override {
        throw std::runtime_error("the sender could not read all of " + quote(name_) + " as it was");
    }
    void commit(const Sum::Digest& /*sum*/) override { events_.stored(name_, false); }
    void finish() override {}

private:
    SinkEvents events_;
    std::string name_;
};

}  // namespace

std::unique_ptr<Sink> make_stream_sink(SinkEvents events) {
    return std::make_unique<StreamSink>(std::move(events));
}

}  // namespace linmimd::cast
