// SPDX-License-Identifier: GPL-2.0-or-later
#include "team/store.h"

#include <event2/http.h>
#include <fmt/core.h>
#include <hiredis/hiredis.h>
#include <netdb.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>
#include <chrono>

#include "model/input_error.h"
#include "model/text.h"
#include "model/units.h"
#include "sys/files.h"
#include "sys/sockets.h"

namespace linmimd::team {
namespace {

constexpr int kUsualPort = 6379;
constexpr std::chrono::seconds kPatience{2};
// For each command.
constexpr std::size_t kMostReplyBytes = 1U << 20U;
constexpr std::size_t kLongestPassword = 4096;

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

struct Url {
    bool is_tls = false;
    std::string host;
    int port = kUsualPort;
    std::string user;
    std::string password;
    std::string database;
};

std::string text_of(const char* text) {
    return text != nullptr ? text : "";
}

std::string unescaped(const std::string& text) {
    const std::unique_ptr<char, void (*)(void*)> plain(evhttp_uridecode(text.c_str(), 0, nullptr),
                                                       std::free);
    return text_of(plain.get());
}

Url parse_url(const std::string& text) {
    const Owned<evhttp_uri> uri(evhttp_uri_parse(text.c_str()), evhttp_uri_free);
    const std::string scheme = uri ? lower_case(text_of(evhttp_uri_get_scheme(uri.get()))) : "";
    if ((scheme != "redis" && scheme != "rediss") ||
        text_of(evhttp_uri_get_host(uri.get())).empty() ||
        evhttp_uri_get_query(uri.get()) != nullptr ||
        evhttp_uri_get_fragment(uri.get()) != nullptr) {
        throw InputError(
            "write a store like redis://HOST:6379 or rediss://USER:PASSWORD@HOST:6379/0, with %XX "
            "for a password's punctuation");
    }
    Url url;
    url.is_tls = scheme == "rediss";
    url.host = evhttp_uri_get_host(uri.get());
    if (url.host.starts_with('[')) {
        url.host = url.host.substr(1, url.host.size() - 2);
    }
    url.port = evhttp_uri_get_port(uri.get()) > 0 ? evhttp_uri_get_port(uri.get()) : kUsualPort;
    const std::string login = text_of(evhttp_uri_get_userinfo(uri.get()));
    const std::size_t colon = login.find(':');
    url.user = unescaped(login.substr(0, colon));
    url.password = colon != std::string::npos ? unescaped(login.substr(colon + 1)) : "";
    if (const std::string path = text_of(evhttp_uri_get_path(uri.get())); path.size() > 1) {
        url.database = std::to_string(parse_integer(path.substr(1), 0, INT32_MAX));
    }
    return url;
}

std::string read_password(const std::string& file) {
    const std::string text = sys::read_file(file, kLongestPassword);
    return text.substr(0, text.find_first_of("\r\n"));
}

sys::Fd connect_to(const Url& url) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* first = nullptr;
    if (const int code =
            getaddrinfo(url.host.c_str(), std::to_string(url.port).c_str(), &hints, &first);
        code != 0) {
        throw std::runtime_error(gai_strerror(code));
    }
    const Owned<addrinfo> addresses(first, freeaddrinfo);
    int error = 0;
    for (const addrinfo* at = first; at != nullptr; at = at->ai_next) {
        sys::Fd socket(::socket(at->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
        if (socket) {
            for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
                sys::set_option(socket, SOL_SOCKET, option, timeval{kPatience.count(), 0},
                                "timeout");
            }
            sys::set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1, "TCP_NODELAY");
        }
        if (socket && connect(socket.get(), at->ai_addr, at->ai_addrlen) == 0) {
            return socket;
        }
        error = errno == EINPROGRESS ? ETIMEDOUT : errno;
    }
    throw std::system_error(error, std::generic_category(), "cannot connect");
}

[[noreturn]] void fail_transfer() {
    const bool is_late = errno == EAGAIN;
    const std::string reason = text_of(ERR_reason_error_string(ERR_get_error()));
    ERR_clear_error();
    throw std::runtime_error(!reason.empty() ? "TLS: " + reason
                             : is_late       ? "it does not answer in time"
                                             : "it has closed the connection");
}

Owned<SSL_CTX> tls_context(const std::string& ca_file) {
    Owned<SSL_CTX> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
    if (!context ||
        (ca_file.empty() ? SSL_CTX_set_default_verify_paths(context.get())
                         : SSL_CTX_load_verify_file(context.get(), ca_file.c_str())) != 1) {
        ERR_clear_error();
        throw InputError("cannot read the certificates in " + quote(ca_file));
    }
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
    return context;
}

std::string encoded(const Command& command) {
    std::vector<const char*> words;
    std::vector<std::size_t> sizes;
    for (const std::string& word : command) {
        words.push_back(word.data());
        sizes.push_back(word.size());
    }
    char* bytes = nullptr;
    const int size =
        redisFormatCommandArgv(&bytes, static_cast<int>(words.size()), words.data(), sizes.data());
    if (size < 0) {
        throw std::bad_alloc();
    }
    const Owned<char> owner(bytes, redisFreeCommand);
    return {bytes, static_cast<std::size_t>(size)};
}

Reply decoded(const redisReply& raw) {
    Reply reply{.number = raw.integer};
    if (raw.type == REDIS_REPLY_ERROR) {
        reply.error = "it says " + quote({raw.str, raw.len});
    }
    for (const redisReply* element : std::span(raw.element, raw.elements)) {
        reply.elements.push_back(
            element->type == REDIS_REPLY_STRING ? std::string(element->str, element->len) : "");
    }
    return reply;
}

}  // namespace

void Reply::check() const {
    if (!error.empty()) {
        throw std::runtime_error(error);
    }
}

void StoreOptions::check() const {
    const Url parts = parse_url(url);
    if (!password_file.empty() && read_password(password_file).empty()) {
        throw InputError(quote(password_file) + " holds no password");
    }
    if (!ca_file.empty()) {
        if (!parts.is_tls) {
            throw InputError("certificates are for TLS; write the store as rediss://");
        }
        tls_context(ca_file);
    }
}

std::string StoreOptions::place() const {
    const Url parts = parse_url(url);
    return fmt::format(
        fmt::runtime(parts.host.find(':') == std::string::npos ? "{}:{}" : "[{}]:{}"), parts.host,
        parts.port);
}

Store::Store(const StoreOptions& options)
    : tls_(nullptr, SSL_free), reader_(redisReaderCreate(), redisReaderFree) {
    const Url url = parse_url(options.url);
    socket_ = connect_to(url);
    if (url.is_tls) {
        secure(url.host, options.ca_file);
    }
    const std::string password =
        options.password_file.empty() ? url.password : read_password(options.password_file);
    std::vector<Command> greeting;
    if (!password.empty()) {
        greeting.push_back(url.user.empty() ? Command{"AUTH", password}
                                            : Command{"AUTH", url.user, password});
    }
    if (!url.database.empty()) {
        greeting.push_back({"SELECT", url.database});
    }
    for (const Reply& reply : ask(greeting)) {
        reply.check();
    }
}

void Store::secure(const std::string& host, const std::string& ca_file) {
    tls_.reset(SSL_new(tls_context(ca_file).get()));
    if (!tls_ || SSL_set_fd(tls_.get(), socket_.get()) != 1 ||
        SSL_set1_host(tls_.get(), host.c_str()) != 1) {
        fail_transfer();
    }
    if (!sys::Address::numeric(host, 0)) {
        SSL_set_tlsext_host_name(tls_.get(), host.c_str());
    }
    errno = 0;
    if (SSL_connect(tls_.get()) != 1) {
        fail_transfer();
    }
}

void Store::write(const std::string& bytes) {
    errno = 0;
    const long size = tls_ ? SSL_write(tls_.get(), bytes.data(), static_cast<int>(bytes.size()))
                           : send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (size != std::ssize(bytes)) {
        fail_transfer();
    }
}

std::size_t Store::read() {
    std::array<char, 16384> bytes{};
    errno = 0;
    const long size = tls_ ? SSL_read(tls_.get(), bytes.data(), bytes.size())
                           : recv(socket_.get(), bytes.data(), bytes.size(), 0);
    if (size <= 0) {
        fail_transfer();
    }
    redisReaderFeed(reader_.get(), bytes.data(), size);
    return size;
}

std::vector<Reply> Store::ask(const std::vector<Command>& commands) {
    const auto deadline = std::chrono::steady_clock::now() + kPatience;
    std::string request;
    for (const Command& command : commands) {
        request += encoded(command);
    }
    if (!request.empty()) {
        write(request);
    }
    std::vector<Reply> replies;
    for (std::size_t bytes = 0; replies.size() < commands.size();) {
        void* raw = nullptr;
        if (redisReaderGetReply(reader_.get(), &raw) != REDIS_OK) {
            throw std::runtime_error("it does not speak the protocol of Redis");
        }
        if (const std::unique_ptr<void, void (*)(void*)> owner(raw, freeReplyObject); owner) {
            replies.push_back(decoded(*static_cast<const redisReply*>(raw)));
            bytes = 0;
        } else if (bytes > kMostReplyBytes || std::chrono::steady_clock::now() > deadline) {
            throw std::runtime_error("its answer is too long, or too slow");
        } else {
            bytes += read();
        }
    }
    return replies;
}

}  // namespace linmimd::team
