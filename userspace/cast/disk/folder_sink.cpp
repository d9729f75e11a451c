// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "cast/disk/attributes.h"
#include "cast/disk/draft.h"
#include "cast/disk/draft_publisher.h"
#include "cast/disk/links.h"
#include "cast/disk/stale_drafts.h"
#include "sys/error.h"

namespace linmimd::cast {
namespace {

class FolderSink : public Sink {
public:
    FolderSink(const Destination& destination, SinkEvents events)
        : overwrite_(destination.overwrite),
          events_(std::move(events)),
          out_(destination.folder),
          holdings_(out_, overwrite_, events_.looking),
          ledger_(events_, overwrite_),
          publisher_(out_, overwrite_,
                     [this](const std::string& path, bool named, const std::string& error) {
                         named           ? ledger_.stored(path, false)
                         : error.empty() ? ledger_.kept(path)
                                         : ledger_.failed(path, error);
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
        is_alone_ = entries.size() == 1;
        holdings_.note_hard_links(entries);
        for (std::uint32_t number = 0; number < entries.size() && events_.looking(); ++number) {
            const Entry& entry = entries[number];
            if (is_barred(entry.path())) {
                barred_.insert(entry.path());
            } else if (entry.kind == Entry::kFolder) {
                barred_.insert(entry.names);
                ledger_.attempt(entry.names, [&] { make_folder(entry); });
            } else if (entry.kind == Entry::kLink) {
                ledger_.attempt(entry.path(),
                                [&] { make_symbolic_link(out_, entry, overwrite_, ledger_); });
            } else if (entry.kind == Entry::kHardLink) {
                hard_links_.push_back(&entry);
            } else if (entry.kind == Entry::kFile && !is_new(entry.names)) {
                try {
                    holdings_.look_for(entry, number);
                } catch (const std::system_error&) {
                    // What cannot be read is not claimed.
                }
            }
        }
        events_.claimed(holdings_.claims());
    }

    void begin(const Start& start) override {
        file_ = start.file;
        const auto held = holdings_.of(start.number);
        if (start.from > (held ? held->claim.bytes : 0)) {
            throw std::runtime_error("the sender left out bytes that this receiver does not have");
        }
        fate_ = Fate::kDropped;
        if (is_barred(file_.names)) {
            return;
        }
        attempt([&] {
            if (held && held->is_named) {
                // The sender skips bytes only if every claim was right.
                own_sum_ = held->claim.sum;
                fate_ = start.from > 0 ? Fate::kSame : Fate::kCompared;
                if (fate_ == Fate::kCompared && overwrite_) {
                    draft_.emplace(out_, file_, 0, start.has_holes);
                }
            } else if (!overwrite_ && !is_new(file_.names) && out_.place(file_.names).status()) {
                ledger_.kept(file_.names);
            } else {
                fate_ = Fate::kWritten;
                draft_.emplace(out_, file_, start.from, start.has_holes);
            }
        });
    }

    void write(udp::Bytes bytes) override {
        if (draft_) {
            attempt([&] { draft_->write(bytes); });
        }
    }

    void write_hole(std::uint64_t bytes) override {
        if (draft_) {
            attempt([&] { draft_->write_hole(bytes); });
        }
    }

    void commit(const Sum::Digest& sum) override {
        sys::Fd whole;
        attempt([&] {
            if (fate_ == Fate::kSame || (fate_ == Fate::kCompared && sum == own_sum_ && !draft_)) {
                take_as_it_is();
            } else if (draft_) {
                whole = draft_->complete();
                if (file_.kind == Entry::kFile) {
                    set_attributes(whole, file_);
                }
            } else if (fate_ == Fate::kCompared) {
                ledger_.kept(file_.names);
            }
        });
        draft_.reset();
        if (whole) {
            publisher_.add(file_.names, std::move(whole));
        }
    }

    void abandon() override {
        if (draft_) {
            draft_->spoil();
        }
        draft_.reset();
        fate_ = Fate::kDropped;
    }

    void rest() override { publisher_.flush_if_due(); }

    void finish() override {
        publisher_.flush();
        for (const Entry* link : hard_links_) {
            if (ledger_.is_stored(link->target())) {
                ledger_.attempt(link->path(), [&] {
                    make_hard_link(out_, *link, overwrite_, holdings_, ledger_);
                });
            } else {
                ledger_.failed(link->path(), "is a hard link to a file that is not stored");
            }
        }
        // Last, and from the inside out, since a folder may be closed to writing.
        std::ranges::reverse(folders_);
        for (const Entry* folder : folders_) {
            ledger_.attempt(folder->names, [&] { finish_folder(*folder); });
        }
        if (!out_.is_shared()) {
            clear_old_drafts(out_.root());
        }
        if (!folders_.empty() || !hard_links_.empty()) {
            out_.sync();
        }
        ledger_.close();
    }

private:
    enum class Fate { kWritten, kSame, kCompared, kDropped };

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

    // For the file that has begun. If nothing else is to come, the sender need not send the rest.
    void attempt(const std::function<void()>& work) {
        if (!ledger_.attempt(file_.names, work)) {
            abandon();
            if (is_alone_) {
                throw std::runtime_error(ledger_.summary());
            }
        }
    }

    void set_attributes(const sys::Fd& fd, const Entry& entry) {
        if (!give_attributes(fd.get(), entry)) {
            ledger_.failed(entry.names, "cannot be given its mode or its time");
        }
    }

    // It may have changed its mode or time since it was listed, and so may not be ours to mend.
    void take_as_it_is() {
        const OutFolder::Place place = out_.place(file_.names);
        const sys::Fd fd = place.open();
        if (struct stat status{}; fstat(fd.get(), &status) == 0 && !has_attributes(status, file_) &&
                                  !holdings_.may_mend(file_, status)) {
            return ledger_.kept(file_.names);
        }
        set_attributes(fd, file_);
        ledger_.stored(file_.names, true);
        const OutFolder::Place again = out_.place(file_.names);
        unlinkat(again.folder, out_.draft_name(again.name).c_str(), 0);
    }

    void make_folder(const Entry& entry) {
        const OutFolder::Place place = out_.place(entry.names);
        auto status = place.status();
        if (status && !S_ISDIR(status->st_mode)) {
            if (!overwrite_) {
                return ledger_.kept(entry.names);
            }
            sys::check(unlinkat(place.folder, place.name.c_str(), 0), "unlink");
            status.reset();
        }
        if (!status) {
            sys::check(mkdirat(place.folder, place.name.c_str(), S_IRWXU), "mkdir");
            made_.insert(entry.names);
        } else if ((status->st_mode & S_IRWXU) != S_IRWXU) {
            fchmodat(place.folder, place.name.c_str(), status->st_mode | S_IRWXU,
                     AT_SYMLINK_NOFOLLOW);
        }
        barred_.erase(entry.names);
        folders_.push_back(&entry);
        ledger_.made_folder();
    }

    void finish_folder(const Entry& entry) {
        const OutFolder::Place place = out_.place(entry.names);
        const sys::Fd fd(sys::check(openat(place.folder, place.name.c_str(),
                                           O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC),
                                    "open"));
        // All that it is to hold has been sent, so no transfer will resume what is left.
        if (!made_.contains(entry.names) && !out_.is_shared()) {
            clear_all_drafts(fd.get());
        }
        set_attributes(fd, entry);
    }

    bool overwrite_;
    SinkEvents events_;
    OutFolder out_;
    Holdings holdings_;
    Ledger ledger_;
    Publisher publisher_;
    bool is_alone_ = false;  // the list has only one entry
    std::vector<const Entry*> folders_;
    std::vector<const Entry*> hard_links_;
    std::set<std::string> made_;
    std::set<std::string> barred_;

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
