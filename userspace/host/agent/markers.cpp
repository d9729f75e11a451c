// SPDX-License-Identifier: GPL-2.0-or-later
// The markers that stand for a namespace's enabled devices.
#include <fmt/core.h>

#include <algorithm>

#include "host/agent/pass.h"
#include "marker/classifier.h"
#include "marker/link.h"
#include "marker/placed.h"
#include "model/text.h"

namespace linmimd::host {
namespace {

// A device that is to have a marker, and the enabled one for whose sake that is.
struct Place {
    sys::Device device;
    int owner;
    const Wanted::Device* terms;
};

std::string about(const sys::Device& device, const std::string& text) {
    return printable(device.name) + ": " + text;
}

std::optional<marker::Marker> own_marker(const sys::Device& device, const Claim& claim) {
    for (const marker::Marker& found : marker::find_markers({device})) {
        if ((found.kind == marker::Kind::kQdisc) == claim.is_qdisc) {
            return found;
        }
    }
    return std::nullopt;
}

class Markers {
public:
    Markers(Pass& pass, Cookie cookie, std::string path)
        : pass_(pass),
          cookie_(cookie),
          path_(std::move(path)),
          enabled_(pass.record.wanted.networks[cookie].devices),
          footprint_(pass.record.footprints.at(cookie)) {}

    void keep() {
        follow_names();
        for (const auto& entry : enabled_) {
            pass_.attempt(device_subject(cookie_, entry.first),
                          [&] { find_places(entry.first, entry.second); });
        }
        for (const auto& entry : places_) {
            pass_.attempt(device_subject(cookie_, entry.second.owner),
                          [&] { claim(entry.second); });
        }
        pass_.save();
        for (const auto& entry : std::map(footprint_.claims)) {
            const int index = entry.first;
            if (const auto place = places_.find(index); place != places_.end()) {
                pass_.attempt(device_subject(cookie_, place->second.owner),
                              [&] { price(place->second, footprint_.claims.at(index)); });
            } else {
                pass_.attempt(device_subject(cookie_, index), [&] { let_go(index); });
            }
        }
        footprint_.ifbs = ifbs_;
    }

private:
    [[nodiscard]] const sys::Device* find(int index) const {
        const auto device = std::ranges::find(all_, index, &sys::Device::index);
        return device != all_.end() ? &*device : nullptr;
    }

    // A device may be renamed, or be made anew under its name.
    void follow_names() {
        for (const auto& [index, terms] : std::map(enabled_)) {
            const auto heir = std::ranges::find(all_, terms.name, &sys::Device::name);
            if (const sys::Device* device = find(index)) {
                enabled_[index].name = device->name;
            } else if (heir != all_.end()) {
                enabled_.emplace(heir->index, terms);
                enabled_.erase(index);
            }
        }
    }

    void find_places(int index, const Wanted::Device& terms) {
        if (find(index) == nullptr) {
            throw std::runtime_error(printable(terms.name) + " is enabled, but has gone");
        }
        for (const sys::Device& link :
             marker::links_of(all_, *find(index), terms.bits_per_second > 0)) {
            // A member that is enabled by its own name keeps its own terms.
            if (link.index == index || !enabled_.contains(link.index)) {
                places_.emplace(link.index, Place{link, index, &terms});
            }
        }
    }

    void claim(const Place& place) {
        const Wanted::Device& terms = *place.terms;
        if (footprint_.claims.contains(place.device.index)) {
            return;
        }
        if (marker::find_markers({place.device}).empty()) {
            footprint_.claims[place.device.index];
            newcomers_.push_back(place.device.index);
        } else if (terms.bits_per_second > 0 || terms.round_trip_s > 0 || terms.classic_val >= 0) {
            throw std::runtime_error(
                fmt::format("{} has a marker that enable did not add; alter it with linmimd raem "
                            "change or tc, or remove it first",
                            printable(place.device.name)));
        } else {
            pass_.account.push_back(
                about(place.device, "has a marker already, which is left as it is"));
        }
    }

    void let_go(int index) {
        const sys::Device* device = find(index);
        const Claim& claim = footprint_.claims.at(index);
        if (device != nullptr && !claim.is_detached && own_marker(*device, claim)) {
            pass_.step(about(*device, "the marker is removed"),
                       [&] { marker::remove_marker(*device, claim.is_qdisc); });
        }
        footprint_.claims.erase(index);
    }

    std::optional<marker::Capacity> capacity_of(const Place& place, const marker::Link& link) {
        if (place.terms->bits_per_second > 0) {
            return marker::Capacity{Rate{place.terms->bits_per_second}, ""};
        }
        if (link.capacity && link.capacity->source != "link speed") {
            return link.capacity;
        }
        // Nobody asked for a member, so it is not held to a speed that its driver made up.
        if (place.owner != place.device.index && place.device.has_made_up_speed()) {
            return std::nullopt;
        }
        if (link.capacity) {
            pass_.speeds.push_back({path_, place.device, place.device.link_speed()});
        }
        return link.capacity;
    }

    void price(const Place& place, Claim& claim) {
        if (claim.is_detached) {
            return;
        }
        const sys::Device& device = place.device;
        const Wanted::Device& terms = *place.terms;
        const marker::Link link = marker::Link::of(device);
        const auto capacity = capacity_of(place, link);
        const Seconds round_trip(terms.round_trip_s > 0 ? terms.round_trip_s
                                                        : raem_default_config().rtt_us / 1e6);
        std::vector<RaemChange> changes = marker::options_for(capacity);
        const RaemOption& rtt = raem_option(TCA_RAEM_RTT);
        changes.push_back({&rtt, rtt.parse(format_time(round_trip))});
        changes.push_back({&raem_option(TCA_RAEM_CLASSIC_VAL),
                           terms.classic_val >= 0 ? static_cast<std::uint64_t>(terms.classic_val)
                                                  : raem_default_config().classic_val_ppm});
        for (const auto& [attribute, value] : claim.options) {
            std::erase_if(changes, [wanted = attribute](const RaemChange& change) {
                return change.option->attribute == wanted;
            });
            changes.push_back({&raem_option(attribute), value});
        }
        apply_changes(raem_default_config(), changes);

        const auto present = std::ranges::count(newcomers_, device.index) > 0
                                 ? std::nullopt
                                 : own_marker(device, claim);
        if (present && !present->outdated && footprint_.ifbs == ifbs_ &&
            std::ranges::all_of(changes, [&](const RaemChange& change) {
                return change.option->get(present->config) == change.value;
            })) {
            return;
        }
        pass_.step(about(device, !capacity ? "its capacity is unknown, so its marker charges "
                                             "nothing; give it a shaper"
                                           : fmt::format("priced at {}, {}, for a round trip of {}",
                                                         format_rate(capacity->rate),
                                                         capacity->source.empty()
                                                             ? "as given"
                                                             : "by its " + capacity->source,
                                                         format_time(round_trip))),
                   [&] {
                       if (present) {
                           marker::change_marker(device, claim.is_qdisc, changes);
                       } else {
                           add(device, link, claim, changes);
                       }
                   });
        remark(place, link, claim);
    }

    // The classifier; or, where that cannot be had, the qdisc in place of the kernel's default
    // FIFO.
    void add(const sys::Device& device, const marker::Link& link, Claim& claim,
             const std::vector<RaemChange>& changes) {
        if (!claim.is_qdisc) {
            try {
                return marker::attach_classifier(device, changes,
                                                 newcomers_.size() > 1 ? &programs_ : nullptr);
            } catch (const std::runtime_error&) {
                if (!link.has_default_fifo()) {
                    throw;
                }
            }
            claim.is_qdisc = true;
            pass_.save();
        }
        marker::add_qdisc(device, changes);
    }

    void remark(const Place& place, const marker::Link& link, const Claim& claim) {
        const auto say = [&](const std::string& text) {
            pass_.account.push_back(about(place.device, text));
        };
        say(claim.is_qdisc ? "the marker is the raem qdisc, since the eBPF form cannot be had here"
                           : "the marker is an eBPF classifier, and the queueing stays as it is" +
                                 (link.kinds.empty() ? "" : ": " + join(link.kinds, " and ")));
        if (place.terms->bits_per_second == 0) {
            for (const std::string& doubt : link.doubts) {
                say("warning: " + doubt);
            }
        }
        if (const std::string behind = marker::runs_before_classifier(place.device);
            !behind.empty()) {
            say("warning: " + marker::hidden_by({.device = place.device.name, .behind = behind}));
        }
    }

    Pass& pass_;
    Cookie cookie_;
    std::string path_;
    std::map<int, Wanted::Device>& enabled_;
    Footprint& footprint_;
    sys::Snapshot snapshot_;
    std::vector<sys::Device> all_ = sys::Device::all();
    std::vector<int> ifbs_ = marker::ifbs_among(all_);
    std::map<int, Place> places_;  // by index
    std::vector<int> newcomers_;
    marker::SharedClassifiers programs_;
};

}  // namespace

void keep_markers(Pass& pass, Cookie network, const std::string& path) {
    Markers(pass, network, path).keep();
}

}  // namespace linmimd::host
