// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

// The designs' linear algebra, on stacks of small row-major matrices. LAPACK spends longer on
// calling for such a matrix than on its arithmetic.
namespace gr::mumimo::kernels {

struct matrix_shape {
    size_t rows;
    size_t columns;

    size_t size() const { return rows * columns; }
};

/// out[n] = a[n] b[n] for n < count, where b has `columns`. A step of 0 repeats one matrix.
void multiply_stacks(const cd* a, size_t a_step, matrix_shape shape, const cd* b, size_t b_step,
                     size_t columns, size_t count, cd* out);

/// The sums of |x|^2 over each matrix's rows: [count][columns].
void column_energies(const cd* x, matrix_shape shape, size_t count, double* out);

/// Multiplies each row by its factor [count][rows], and each column by its [count][columns].
/// Either may be null.
void scale_stack(const cd* x, matrix_shape shape, size_t count, const double* by_row,
                 const double* by_column, cd* out);

/// Factors [H, sqrt(loading) I] = L [A, B] with orthonormal rows. Gives A^H as `beams`, B as
/// `rest` and the diagonal of L as `gains`. A row that the earlier ones span gives zeros.
void factor_lq(const cd* H, matrix_shape shape, size_t count, double loading, cd* beams, cd* rest,
               double* gains);

/// Each matrix's first right singular vector, whose first entry is made real.
void strongest_modes(const cd* H, matrix_shape shape, size_t count, cd* out);

/// Scales receive[stream][rx] so that each stream's gain through H[rx][tx] and forward[tx][stream]
/// is 1, and zeroes both where it is lost in rounding. Unless `feedback` is null, it gets what
/// each filter lets through of the earlier streams.
void equalise_streams(const cd* H, matrix_shape shape, size_t streams, size_t count, cd* forward,
                      cd* receive, cd* feedback, bool* used);

/// With T = receive precoded - feedback, each stream's own power and the others', over the noise
/// that its filter passes. `precoded` is [rx][stream]. Both are zero where the filter is.
void stream_gains(const cd* precoded, matrix_shape shape, size_t count, const cd* receive,
                  const cd* feedback, double noise, double* signal, double* interference);

/// Streams whose SINR is on x signal / (noise + kept x interference).
struct power_split {
    const double* signal;
    const double* interference;
    size_t count;
    double noise;
};

/// Adds to nats[k] the sum of log(1 + SINR) at on[k] and kept[k], for k < trials. The streams come
/// in runs of `branches`, `step` apart, whose SINRs add up, or of which the best is `selected`.
void add_split_rates(power_split streams, size_t step, size_t branches, bool selected,
                     const double* on, const double* kept, size_t trials, double* nats);

} // namespace gr::mumimo::kernels
