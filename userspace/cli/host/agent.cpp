// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/agent.h"

#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>

#include <thread>

#include "cli/host/commands.h"
#include "model/input_error.h"
#include "model/selector.h"
#include "model/text.h"
#include "sys/sockets.h"

namespace linmimd::cli {
namespace {

constexpr int kClientSeconds = 10;
constexpr int kLargestRequestBytes = 8192;

// With no address, it is that of every interface.
sys::Address parse_listener(const std::string& text) {
    const EndpointSelector end = EndpointSelector::parse(text);
    if (end.ports.least != end.ports.most || (end.prefix.length != 128 && !text.starts_with(':'))) {
        throw InputError(quote(text) + " is not one address and port, as 127.0.0.1:9473 is");
    }
    return sys::Address::numeric(format_ip(end.prefix.address), end.ports.least).value();
}

// Anyone who can connect can ask, so the host is looked at no more than once a second.
void answer(evhttp_request* request, void* /*context*/) {
    static std::chrono::steady_clock::time_point due;
    static std::string text;
    int status = HTTP_OK;
    try {
        if (std::chrono::steady_clock::now() >= due) {
            text = metrics_text();
            due = std::chrono::steady_clock::now() + std::chrono::seconds(1);
        }
    } catch (const std::exception& error) {
        status = HTTP_INTERNAL;
        text = error.what();
    }
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
                      "text/plain; version=0.0.4; charset=utf-8");
    evbuffer_add(evhttp_request_get_output_buffer(request), text.data(), text.size());
    evhttp_send_reply(request, status, nullptr, nullptr);
}

// On a thread of its own, which lasts as long as the process.
void serve_metrics(const sys::Address& address) {
    sys::Fd listener = sys::open_socket(address.family(), SOCK_STREAM | SOCK_NONBLOCK);
    sys::set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1, "SO_REUSEADDR");
    sys::bind(listener, address);
    sys::listen(listener);
    std::thread([socket = std::move(listener)] {
        event_base* events = event_base_new();
        evhttp* server = evhttp_new(events);
        evhttp_set_allowed_methods(server, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
        evhttp_set_timeout(server, kClientSeconds);
        evhttp_set_max_headers_size(server, kLargestRequestBytes);
        evhttp_set_max_body_size(server, 0);
        evhttp_set_cb(server, "/metrics", answer, nullptr);
        evhttp_accept_socket(server, socket.get());
        event_base_dispatch(events);
    }).detach();
}

}  // namespace

Command agent_command(char* const* argv) {
    struct Arguments {
        std::optional<sys::Address> metrics;
        bool until_idle = false;
    };
    const auto a = std::make_shared<Arguments>();
    return {
        "agent",
        "Keep this host as it was told to be; other commands start this",
        {{"--metrics", "ADDRESS:PORT", "Serve what `metrics` prints, at /metrics",
          [a](const std::string& text) { a->metrics = parse_listener(text); }},
         flag("--until-idle", "End once nothing is wanted, or another agent runs", a->until_idle)},
        [a, argv] {
            if (a->metrics) {
                serve_metrics(*a->metrics);
            }
            host::run_agent(!a->until_idle, argv);
            return 0;
        }};
}

}  // namespace linmimd::cli
