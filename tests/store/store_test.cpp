// SPDX-License-Identifier: GPL-2.0-or-later
#include "team/store.h"

#include <catch2/catch.hpp>
#include <csignal>

#include "model/input_error.h"
#include "support/redis.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

void ping(const team::StoreOptions& options) {
    team::Store(options).ask({{"PING"}})[0].check();
}

}  // namespace

TEST_CASE("a store takes a password and TLS, and its certificate is checked") {
    const sys::Scratch folder;
    const std::string key = folder.path("key");
    const std::string certificate = folder.path("certificate");
    sys::run_checked({"openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj",
                      "/CN=store", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out",
                      certificate});
    const Redis redis({"--port", "0", "--tls-port", "PORT", "--tls-cert-file", certificate,
                       "--tls-key-file", key, "--tls-auth-clients", "no", "--requirepass", "p@ss"});
    const std::string url = "rediss://" + redis.place();

    CHECK_NOTHROW(ping({url, folder.write("password", "p@ss\r\n"), certificate}));
    CHECK_NOTHROW(ping({"rediss://:p%40ss@" + redis.place() + "/3", "", certificate}));
    CHECK_NOTHROW(ping({"rediss://default:p%40ss@" + redis.place(), "", certificate}));
    CHECK_THROWS_WITH(ping({url, "", certificate}), Contains("NOAUTH"));
    CHECK_THROWS_WITH(ping({"rediss://:secret@" + redis.place(), "", certificate}),
                      Contains("WRONGPASS") && !Contains("secret"));
    CHECK_THROWS_WITH(ping({url}), Contains("certificate verify failed"));
    CHECK_THROWS_WITH(ping({"rediss://localhost" + url.substr(url.rfind(':')), "", certificate}),
                      Contains("certificate verify failed"));
}

TEST_CASE("a store that has stopped is given up") {
    const Redis redis;
    team::Store store({"redis://" + redis.place()});
    redis.signal(SIGSTOP);
    CHECK_THROWS_WITH(store.ask({{"PING"}}), Contains("does not answer in time"));
}

TEST_CASE("a store that is badly named is refused, and its password is not shown") {
    const std::string url = GENERATE("", "host:6379", "http://:secret@host", "redis://",
                                     "redis://:secret@host:99999", "redis://:secret@host/x",
                                     "redis://:secret@host?db=1", "redis://:secret word@host");
    CAPTURE(url);
    CHECK_THROWS_AS(team::StoreOptions{url}.check(), InputError);
    CHECK_THROWS_WITH(team::StoreOptions{url}.check(), !Contains("secret"));
    CHECK(team::StoreOptions{"REDIS://user:secret@[::1]"}.place() == "[::1]:6379");
}
