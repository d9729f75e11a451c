// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <map>

#include "topology/map.h"

namespace linmimd::topology {

// Finds lightest paths without looking at the whole network for each: the contraction hierarchy of
// Geisberger, Sanders, Schultes and Delling. Nodes with few neighbours are taken out one by one,
// and shortcuts keep the distances between the rest. A search climbs from both ends, and meets on
// the way or in the core that is left.
class Hierarchy {
public:
    Hierarchy(const Map& map, const std::vector<double>& weights);

    // Its nodes. There must be a path.
    std::vector<std::size_t> path(std::size_t from, std::size_t to);

private:
    using Length = std::int64_t;
    static constexpr std::size_t kNone = SIZE_MAX;
    static constexpr Length kFar = INT64_MAX / 2;

    struct Arc {
        std::size_t to = 0;
        Length length = 0;
        std::size_t via = kNone;  // the node that a shortcut passes over
    };
    using Neighbours = std::vector<std::map<std::size_t, Arc>>;

    // One run of Dijkstra's algorithm, which costs only what it touches.
    class Search {
    public:
        struct Entry {
            Length key;
            std::size_t node;
        };

        explicit Search(std::size_t nodes) : lengths_(nodes, kFar), parents_(nodes) {}
        void clear();
        // Whether that is the best way there so far. Nodes are taken by length plus `wait`.
        bool reach(std::size_t node, Length length, std::size_t parent, Length wait = 0);
        // Null when none is left.
        const Entry* next();
        std::size_t take();

        [[nodiscard]] std::size_t touched() const { return touched_.size(); }
        [[nodiscard]] Length length(std::size_t node) const { return lengths_[node]; }
        [[nodiscard]] std::size_t parent(std::size_t node) const { return parents_[node]; }

    private:
        std::vector<Length> lengths_;
        std::vector<std::size_t> parents_;
        std::vector<std::size_t> touched_;
        std::vector<Entry> heap_;
    };

    void take_out(std::size_t node, Neighbours& neighbours);
    void look_around(std::size_t from, Length within, const Neighbours& neighbours);
    std::size_t meet(std::size_t from, std::size_t to);
    void unfold(std::size_t from, std::size_t to, std::vector<std::size_t>& path) const;

    std::vector<std::vector<Arc>> upward_;  // in the order of their ends; in the core, all arcs
    std::vector<bool> in_core_;
    std::array<Search, 2> searches_;
};

}  // namespace linmimd::topology
