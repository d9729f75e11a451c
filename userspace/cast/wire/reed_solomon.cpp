// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/wire/reed_solomon.h"

#include <isa-l/erasure_code.h>

#include <stdexcept>
#include <utility>

namespace linmimd::cast {
namespace {

using Matrix = std::vector<std::uint8_t>;
using Words = std::vector<std::uint8_t*>;

// That of ISA-L's gf_gen_cauchy1_matrix().
std::uint8_t coefficient(std::uint8_t repair, std::size_t source) {
    return gf_inv(static_cast<std::uint8_t>(repair ^ source));
}

void multiply(Matrix matrix, Words in, Words out, std::size_t bytes) {
    Matrix tables(32 * matrix.size());
    const auto columns = static_cast<int>(in.size());
    const auto rows = static_cast<int>(out.size());
    ec_init_tables(columns, rows, matrix.data(), tables.data());
    ec_encode_data(static_cast<int>(bytes), columns, rows, tables.data(), in.data(), out.data());
}

}  // namespace

void encode_repair(std::span<const udp::Buffer> sources, std::uint8_t index, udp::Buffer repair) {
    Matrix row;
    Words in;
    for (std::size_t i = 0; i < sources.size(); ++i) {
        row.push_back(coefficient(index, i));
        in.push_back(sources[i].data());
    }
    multiply(row, in, {repair.data()}, repair.size());
}

// First the known sources are taken out of the repair words. That leaves a system only as large as
// the number missing.
void decode_block(std::span<const udp::Buffer> sources, const std::vector<std::uint8_t>& missing,
                  std::span<Repair> repairs) {
    const std::size_t count = missing.size();
    const std::size_t bytes = sources[0].size();
    std::vector<std::uint8_t> reduced(count * bytes);
    Words in;
    Words middle;
    Words out;
    Matrix reduce;
    Matrix square;
    for (const udp::Buffer source : sources) {
        in.push_back(source.data());
    }
    for (std::size_t row = 0; row < count; ++row) {
        // Each repair word stands in the place of a missing source.
        in[missing[row]] = repairs[row].bytes.data();
        middle.push_back(&reduced[row * bytes]);
        out.push_back(sources[missing[row]].data());
        for (std::size_t i = 0; i < sources.size(); ++i) {
            reduce.push_back(coefficient(repairs[row].index, i));
        }
        for (std::size_t column = 0; column < count; ++column) {
            square.push_back(std::exchange(reduce[row * sources.size() + missing[column]],
                                           row == column ? 1 : 0));
        }
    }
    Matrix inverse(square.size());
    if (gf_invert_matrix(square.data(), inverse.data(), static_cast<int>(count)) != 0) {
        throw std::logic_error("a block's repair words are not all different");
    }
    multiply(reduce, in, middle, bytes);
    multiply(inverse, middle, out, bytes);
}

}  // namespace linmimd::cast
