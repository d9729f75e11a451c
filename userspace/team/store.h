// SPDX-License-Identifier: GPL-2.0-or-later
// A connection to Redis or Valkey. hiredis speaks the protocol, over OpenSSL where that is asked
// for.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "sys/fd.h"

struct redisReader;
struct ssl_st;

namespace linmimd::team {

using Command = std::vector<std::string>;

struct Reply {
    long long number = 0;
    std::vector<std::string> elements{};
    std::string error{};

    // Throws if it is an error.
    void check() const;
};

struct StoreOptions {
    std::string url{};            // redis[s]://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]
    std::string password_file{};  // read anew for each connection
    std::string ca_file{};        // in place of the system's authorities

    // Throws InputError, which never quotes the password.
    void check() const;
    // HOST:PORT
    [[nodiscard]] std::string place() const;

    bool operator==(const StoreOptions&) const = default;
};

// Every call gives up within a few seconds. After any failure, connect anew.
class Store {
public:
    explicit Store(const StoreOptions& options);

    // In one round trip.
    std::vector<Reply> ask(const std::vector<Command>& commands);

private:
    void secure(const std::string& host, const std::string& ca_file);
    void write(const std::string& bytes);
    // Feeds the reader, and returns how much.
    std::size_t read();

    sys::Fd socket_;
    std::unique_ptr<ssl_st, void (*)(ssl_st*)> tls_;
    std::unique_ptr<redisReader, void (*)(redisReader*)> reader_;
};

}  // namespace linmimd::team
