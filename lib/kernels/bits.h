// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

// Loops over bits held one to a byte. Packed bytes hold their first bit lowest.
namespace gr::mumimo::kernels {

/// Bytes that the loops here and in ldpc.h may read or write past the end of their data.
constexpr size_t overrun = 64;

void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits);

/// Packs the hard decisions on 8 * count soft values: negative gives 1.
void pack_signs(const int8_t* llrs, size_t count, uint8_t* bytes);

/// out[n] = the exclusive or of rows[r][n] over all rows.
void xor_rows(const uint8_t* const* rows, size_t row_count, size_t count, uint8_t* out);

/// Twice the soft values whose signs are not the bits. One that is zero is a toss of a coin.
size_t half_errors(const int8_t* llrs, const uint8_t* bits, size_t count);

} // namespace gr::mumimo::kernels
