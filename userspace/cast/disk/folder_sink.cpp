// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <set>

#include "cast/disk/draft.h"
#include "cast/disk/draft_publisher.h"
#include "cast/disk/sinks.h"
#include "model/text.h"
#include "sys/error.h"

namespace linmimd::cast {
namespace {

std::string link_target(const OutFolder::Place& place) {
    std::string target(kLongestPath, '\0');
    target.resize(
        std::max(0L, readlinkat(place.folder, place.name.c_str(), target.data(), target.size())));
    return target;
}

class FolderSink : public Sink {
public:
    FolderSink(const Destination& destination, SinkEvents events)
        : overwrite_(destination.overwrite),
          events_(std::move(events)),
          out_(destination.folder),
          publisher_(out_, overwrite_, [this](const std::string& path, bool named) {
              named ? events_.stored(path, false) : kept_.push_back(path);
          }) {}
    FolderSink(const FolderSink&) = delete;
    FolderSink& operator=(const FolderSink&) = delete;

    // Files that are whole need not be sent again, whatever ended the transfer.
    ~FolderSink() override {
        try {
            publisher_.flush();
        } catch (const std::system_error&) {
            // They stay as drafts, which a later transfer takes up.
        }
    }

    void list(const std::vector<Entry>& entries) override {
        std::vector<Claim> claims;
        for (std::uint32_t number = 0; number < entries.size() && events_.looking(); ++number) {
            const Entry& entry = entries[number];
            if (is_barred(entry.path())) {
                barred_.insert(entry.path());
            } else if (entry.kind == Entry::kFolder) {
                make_folder(entry);
            } else if (entry.kind == Entry::kLink) {
                make_link(entry);
            } else if (const auto held = look_for(entry, number)) {
                claims.push_back(held->claim);
                held_[number] = *held;
            }
        }
        events_.claimed(std::move(claims));
    }

    void begin(const Entry& file, std::optional<std::uint32_t> number,
               std::uint64_t from) override {
        file_ = file;
        const auto found = number ? held_.find(*number) : held_.end();
        if (from > (found != held_.end() ? found->second.claim.bytes : 0)) {
            throw std::runtime_error("the sender left out bytes that this receiver does not have");
        }
        fate_ = Fate::kDropped;
        if (is_barred(file.names)) {
            return;
        }
        if (found != held_.end() && found->second.is_named) {
            // The sender skips bytes only if every claim was right.
            own_sum_ = found->second.claim.sum;
            fate_ = from > 0 ? Fate::kSame : Fate::kCompared;
            if (fate_ == Fate::kCompared && overwrite_) {
                draft_.emplace(out_, file, 0);
            }
        } else if (!overwrite_ && !is_new(file.names) && out_.place(file.names).status()) {
            kept_.push_back(file.names);
        } else {
            fate_ = Fate::kWritten;
            draft_.emplace(out_, file, from);
        }
    }

    void write(udp::Bytes bytes) override {
        if (draft_) {
            draft_->write(bytes);
        }
    }

    void commit(const Sum::Digest& sum) override {
        if (fate_ == Fate::kSame || (fate_ == Fate::kCompared && sum == own_sum_ && !draft_)) {
            restore_attributes(file_);
            events_.stored(file_.names, true);
        } else if (draft_) {
            publisher_.add(file_.names, draft_->complete());
        } else if (fate_ == Fate::kCompared) {
            kept_.push_back(file_.names);
        }
        draft_.reset();
    }

    void rest() override { publisher_.flush_if_due(); }

    void finish() override {
        publisher_.flush();
        // Last, and from the inside out, since a folder may be closed to writing.
        std::for_each(folders_.rbegin(), folders_.rend(),
                      [this](const auto& folder) { restore_attributes(folder); });
        if (!folders_.empty()) {
            out_.sync();
        }
        if (!kept_.empty()) {
            constexpr std::size_t kMostNamed = 5;
            std::vector<std::string> names;
            for (std::size_t i = 0; i < std::min(kept_.size(), kMostNamed); ++i) {
                names.push_back(quote(kept_[i]));
            }
            throw std::runtime_error(fmt::format(
                "kept what exists already{}: {}{}",
                overwrite_ ? " as a folder" : ", which recv --overwrite would replace",
                join(names, ", "),
                kept_.size() > kMostNamed ? fmt::format(" and {} more", kept_.size() - kMostNamed)
                                          : ""));
        }
    }

private:
    enum class Fate { kWritten, kSame, kCompared, kDropped };
    struct Held {
        Claim claim;
        bool is_named;  // or else a draft
    };

    static std::string folder_of(const std::string& path) {
        return path.substr(0, path.find('/') == std::string::npos ? 0 : path.rfind('/'));
    }
    // It would lie in a folder that could not be made.
    [[nodiscard]] bool is_barred(const std::string& path) const {
        return barred_.contains(folder_of(path));
    }
    // It lies in a folder that we have just made.
    [[nodiscard]] bool is_new(const std::string& path) const {
        return made_.contains(folder_of(path));
    }

    void make_folder(const Entry& entry) {
        const OutFolder::Place place = out_.place(entry.names);
        auto status = place.status();
        if (status && !S_ISDIR(status->st_mode)) {
            if (!overwrite_ || unlinkat(place.folder, place.name.c_str(), 0) != 0) {
                kept_.push_back(entry.names);
                barred_.insert(entry.names);
                return;
            }
            status.reset();
        }
        if (!status) {
            sys::check(mkdirat(place.folder, place.name.c_str(), S_IRWXU),
                       "cannot make " + quote(entry.names));
            made_.insert(entry.names);
        } else if ((status->st_mode & S_IRWXU) != S_IRWXU) {
            fchmodat(place.folder, place.name.c_str(), status->st_mode | S_IRWXU,
                     AT_SYMLINK_NOFOLLOW);
        }
        folders_.push_back(entry);
    }

    void make_link(const Entry& entry) {
        const OutFolder::Place place = out_.place(entry.path());
        if (link_target(place) != entry.target()) {
            const std::string hidden = out_.draft_name(place.name);
            unlinkat(place.folder, hidden.c_str(), 0);
            sys::check(symlinkat(entry.target().c_str(), place.folder, hidden.c_str()),
                       "cannot store " + quote(entry.path()));
            if (!Publisher::rename(place, hidden, overwrite_)) {
                kept_.push_back(entry.path());
                return;
            }
        }
        utimensat(place.folder, place.name.c_str(), times_of(entry).data(), AT_SYMLINK_NOFOLLOW);
    }

    // Only through a descriptor, and not of a file that has a name elsewhere.
    void restore_attributes(const Entry& entry) {
        const OutFolder::Place place = out_.place(entry.names);
        const sys::Fd fd(openat(place.folder, place.name.c_str(),
                                O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
        if (struct stat status{};
            fstat(fd.get(), &status) == 0 && (S_ISDIR(status.st_mode) || status.st_nlink == 1)) {
            // A folder keeps the set-group-ID bit that it inherited.
            fchmod(fd.get(), entry.mode | (S_ISDIR(status.st_mode) ? status.st_mode & S_ISGID : 0));
            futimens(fd.get(), times_of(entry).data());
        }
    }

    // A draft that was left, or else a file that may be this one.
    std::optional<Held> look_for(const Entry& file, std::uint32_t number) {
        if (file.kind != Entry::kFile || is_new(file.names)) {
            return std::nullopt;
        }
        const OutFolder::Place place = out_.place(file.names);
        const auto status = place.status();
        sys::Fd fd = !status || overwrite_ ? Draft::find(out_, file) : sys::Fd();
        const bool is_named = !fd;
        if (is_named && status && S_ISREG(status->st_mode) &&
            static_cast<std::uint64_t>(status->st_size) == file.size) {
            fd = sys::Fd(openat(place.folder, place.name.c_str(),
                                O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
        }
        if (!fd) {
            return std::nullopt;
        }
        Sum sum;
        std::uint64_t size = 0;
        for (std::string bytes; events_.looking() && !(bytes = fd.read_some()).empty();
             size += bytes.size()) {
            sum.add(udp::as_bytes(bytes));
        }
        if (is_named ? size != file.size : size > file.size) {
            return std::nullopt;
        }
        return Held{{number, size, sum.so_far()}, is_named};
    }

    bool overwrite_;
    SinkEvents events_;
    OutFolder out_;
    std::vector<std::string> kept_;
    Publisher publisher_;
    std::vector<Entry> folders_;
    std::set<std::string> made_;
    std::set<std::string> barred_;
    std::map<std::uint32_t, Held> held_;

    Entry file_;
    Fate fate_ = Fate::kDropped;
    Sum::Digest own_sum_{};
    std::optional<Draft> draft_;
};

}  // namespace

std::unique_ptr<Sink> make_folder_sink(const Destination& destination, SinkEvents events) {
    return std::make_unique<FolderSink>(destination, std::move(events));
}

}  // namespace linmimd::cast
