// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/job_bid.h>
#include <linmimd/mimd_pace.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <span>

namespace linmimd::test {

// Makes arguments for the law out of any bytes. Once those are used up, they count as zeroes.
class LawInput {
public:
    explicit LawInput(std::span<const std::uint8_t> bytes) : bytes_(bytes) {}

    [[nodiscard]] bool has_more() const { return !bytes_.empty(); }
    __u32 within(__u32 least, __u32 most) {
        const std::uint64_t count = std::uint64_t{most} - least + 1;
        return least + take<__u32>(count <= 256 ? 1 : 4) % count;
    }
    __u8 flag() { return within(0, 1); }
    // Small numbers are as likely as large ones.
    __u32 number() { return static_cast<__u32>(std::uint64_t{within(0, ~0U)} >> within(0, 32)); }
    __u64 wide(unsigned bits) { return take<__u64>(8) >> within(64 - bits, 63); }

    template <typename T>
    T anything() {
        return take<T>(flag() != 0 ? sizeof(T) : 0);
    }

    // Only these are checked before they reach the law.
    mimd_params params() {
        return {within(100, 500000),
                within(1000, 1000000),
                flag() != 0 ? MIMD_AUTO : flag() * within(0, 1000000),
                within(0, 1000000),
                flag(),
                flag() != 0 ? 1000000 : within(1, 1000000),
                flag() * (wide(34) % (JOB_TOP + 1))};
    }
    mimd_news news() {
        return {
            number(), number(), number(), number(), number(), number(), anything<__u32>(), number(),
            number(), flag(),   flag(),   flag(),   flag(),   flag(),   anything<__u8>()};
    }

    job_terms terms() { return {wide(44), wide(44), wide(44), wide(50), wide(64), wide(64)}; }
    job_clock clock() { return {wide(63), wide(42), wide(43), number(), number()}; }

private:
    template <typename T>
    T take(std::size_t size) {
        T value{};
        size = std::min(size, bytes_.size());
        std::copy_n(bytes_.begin(), size, reinterpret_cast<std::uint8_t*>(&value));
        bytes_ = bytes_.subspan(size);
        return value;
    }

    std::span<const std::uint8_t> bytes_;
};

}  // namespace linmimd::test
