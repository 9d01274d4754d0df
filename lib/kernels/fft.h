// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <volk/volk_alloc.hh>

struct fftwf_plan_s;

namespace gr::mumimo::kernels {

/// An unscaled FFT. gr::fft picks its algorithm by timing, so its rounding can differ between
/// runs, and it writes to the home folder. This one does neither.
class fft
{
public:
    enum class direction { forward, backward };

    fft(size_t size, direction way);
    ~fft();
    fft(const fft&) = delete;
    fft& operator=(const fft&) = delete;

    /// Keeps its contents across execute().
    cf* input() { return d_input.data(); }
    const cf* execute();
    /// The same, into `out`.
    void execute(cf* out);

private:
    volk::vector<cf> d_input;
    volk::vector<cf> d_output;
    fftwf_plan_s* d_plan;
};

} // namespace gr::mumimo::kernels
