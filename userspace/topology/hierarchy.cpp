// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/hierarchy.h"

#include <algorithm>
#include <set>

namespace linmimd::topology {
namespace {

// Taking out a node can add a shortcut for each pair of its neighbours.
constexpr std::size_t kMostNeighbours = 12;
// In a search for a way that makes a shortcut needless. Missing one costs only time.
constexpr int kMostArcsTried = 200;
// Whole numbers add up exactly, and a million links of this length do not overflow.
constexpr double kLongestLink = 1ULL << 40U;
// More than any path's length. It makes the core wait until the climb is over.
constexpr std::int64_t kCoreWait = 1LL << 61U;

constexpr auto kLater = [](const auto& a, const auto& b) {
    return a.key != b.key ? a.key > b.key : a.node > b.node;
};

}  // namespace

void Hierarchy::Search::clear() {
    for (const std::size_t node : touched_) {
        lengths_[node] = kFar;
    }
    touched_.clear();
    heap_.clear();
}

bool Hierarchy::Search::reach(std::size_t node, Length length, std::size_t parent, Length wait) {
    if (length >= lengths_[node]) {
        return false;
    }
    touched_.push_back(node);
    lengths_[node] = length;
    parents_[node] = parent;
    heap_.push_back({length + wait, node});
    std::ranges::push_heap(heap_, kLater);
    return true;
}

const Hierarchy::Search::Entry* Hierarchy::Search::next() {
    while (!heap_.empty() && heap_[0].key % kCoreWait != lengths_[heap_[0].node]) {
        take();
    }
    return heap_.empty() ? nullptr : heap_.data();
}

std::size_t Hierarchy::Search::take() {
    const std::size_t node = heap_[0].node;
    std::ranges::pop_heap(heap_, kLater);
    heap_.pop_back();
    return node;
}

Hierarchy::Hierarchy(const Map& map, const std::vector<double>& weights)
    : upward_(map.nodes.size()),
      in_core_(map.nodes.size(), true),
      searches_{Search(map.nodes.size()), Search(map.nodes.size())} {
    const double heaviest = std::ranges::max(weights);
    Neighbours neighbours(map.nodes.size());
    for (std::size_t i = 0; i < weights.size(); ++i) {
        // No link is free, so no path has a loop.
        const Length length =
            1 + (heaviest > 0 ? static_cast<Length>(weights[i] / heaviest * kLongestLink) : 0);
        neighbours[map.links[i].from][map.links[i].to] = {map.links[i].to, length};
        neighbours[map.links[i].to][map.links[i].from] = {map.links[i].from, length};
    }
    // Counting the levels below a node spreads the work over the network, and keeps climbs short.
    std::vector<std::size_t> levels(map.nodes.size());
    const auto turn = [&](std::size_t node) {
        return std::pair(neighbours[node].size() + levels[node], node);
    };
    std::set<std::pair<std::size_t, std::size_t>> waiting;
    for (std::size_t node = 0; node < map.nodes.size(); ++node) {
        waiting.insert(turn(node));
    }
    while (!waiting.empty()) {
        const std::size_t node = waiting.extract(waiting.begin()).value().second;
        if (neighbours[node].size() > kMostNeighbours) {
            continue;
        }
        for (const auto& [other, arc] : neighbours[node]) {
            waiting.erase(turn(other));
            levels[other] = std::max(levels[other], levels[node] + 1);
        }
        take_out(node, neighbours);
        for (const auto& [other, arc] : neighbours[node]) {
            waiting.insert(turn(other));
        }
    }
    for (std::size_t node = 0; node < map.nodes.size(); ++node) {
        for (const auto& [other, arc] : neighbours[node]) {
            upward_[node].push_back(arc);
        }
    }
}

void Hierarchy::look_around(std::size_t from, Length within, const Neighbours& neighbours) {
    Search& search = searches_[0];
    search.clear();
    search.reach(from, 0, kNone);
    for (int tried = 0; search.next() != nullptr && search.next()->key < within;) {
        const std::size_t node = search.take();
        for (const auto& [other, arc] : neighbours[node]) {
            if (++tried > kMostArcsTried) {
                return;
            }
            search.reach(other, search.length(node) + arc.length, node);
        }
    }
}

// The node keeps its own arcs, which now all lead upward.
void Hierarchy::take_out(std::size_t node, Neighbours& neighbours) {
    in_core_[node] = false;
    Length longest = 0;
    for (const auto& [other, arc] : neighbours[node]) {
        neighbours[other].erase(node);
        longest = std::max(longest, arc.length);
    }
    for (const auto& [a, to_a] : neighbours[node]) {
        if (a == neighbours[node].rbegin()->first) {
            break;
        }
        look_around(a, to_a.length + longest, neighbours);
        for (const auto& [b, to_b] : neighbours[node]) {
            const Length length = to_a.length + to_b.length;
            const auto direct = neighbours[a].find(b);
            if (a < b && searches_[0].length(b) > length &&
                (direct == neighbours[a].end() || direct->second.length > length)) {
                neighbours[a][b] = {b, length, node};
                neighbours[b][a] = {a, length, node};
            }
        }
    }
}

std::size_t Hierarchy::meet(std::size_t from, std::size_t to) {
    Length best = kFar;
    std::size_t meeting = kNone;
    const auto reach = [&](std::size_t side, std::size_t node, Length length, std::size_t parent) {
        if (length < best &&
            searches_.at(side).reach(node, length, parent, in_core_[node] ? kCoreWait : 0) &&
            length + searches_.at(1 - side).length(node) < best) {
            best = length + searches_.at(1 - side).length(node);
            meeting = node;
        }
    };
    const auto advance = [&](std::size_t side) {
        const std::size_t node = searches_.at(side).take();
        for (const Arc& arc : upward_[node]) {
            reach(side, arc.to, searches_.at(side).length(node) + arc.length, node);
        }
    };
    auto& [out, back] = searches_;
    out.clear();
    back.clear();
    for (const std::size_t side : {0, 1}) {
        reach(side, side == 0 ? from : to, 0, kNone);
        for (Search& search = searches_.at(side);
             search.next() != nullptr && search.next()->key < kCoreWait;) {
            advance(side);
        }
    }
    while (out.next() != nullptr && back.next() != nullptr &&
           (out.next()->key - kCoreWait) + (back.next()->key - kCoreWait) < best) {
        advance(out.touched() <= back.touched() ? 0 : 1);
    }
    return meeting;
}

// Appends the nodes after `from`. The end that was taken out first holds the arc.
void Hierarchy::unfold(std::size_t from, std::size_t to, std::vector<std::size_t>& path) const {
    const auto arc_of = [&](std::size_t low, std::size_t high) -> const Arc* {
        const auto found = std::ranges::lower_bound(upward_[low], high, {}, &Arc::to);
        return found != upward_[low].end() && found->to == high ? &*found : nullptr;
    };
    for (std::vector<std::size_t> ahead{to}; !ahead.empty();) {
        const Arc* arc = arc_of(from, ahead.back());
        if (const std::size_t via = (arc != nullptr ? arc : arc_of(ahead.back(), from))->via;
            via != kNone) {
            ahead.push_back(via);
        } else {
            from = path.emplace_back(ahead.back());
            ahead.pop_back();
        }
    }
}

std::vector<std::size_t> Hierarchy::path(std::size_t from, std::size_t to) {
    const std::size_t meeting = meet(from, to);
    std::vector<std::size_t> nodes{meeting};
    const auto descend = [&](const Search& search) {
        for (std::size_t node = meeting; search.parent(node) != kNone; node = search.parent(node)) {
            unfold(node, search.parent(node), nodes);
        }
    };
    descend(searches_[0]);
    std::ranges::reverse(nodes);
    descend(searches_[1]);
    return nodes;
}

}  // namespace linmimd::topology
