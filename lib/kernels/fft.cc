// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <mutex>

namespace gr::mumimo::kernels {

fft::fft(size_t size, direction way) : d_input(size), d_output(size)
{
    const std::lock_guard lock(gr::fft::planner::mutex()); // FFTW has one planner in a process
    d_plan =
        fftwf_plan_dft_1d(static_cast<int>(size), reinterpret_cast<fftwf_complex*>(d_input.data()),
                          reinterpret_cast<fftwf_complex*>(d_output.data()),
                          way == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD,
                          FFTW_ESTIMATE | FFTW_PRESERVE_INPUT);
}

fft::~fft()
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
}

const cf* fft::execute()
{
    fftwf_execute(d_plan);
    return d_output.data();
}

void fft::execute(cf* out)
{
    if (fftwf_alignment_of(reinterpret_cast<float*>(out)) == 0)
        fftwf_execute_dft(d_plan, reinterpret_cast<fftwf_complex*>(d_input.data()),
                          reinterpret_cast<fftwf_complex*>(out));
    else
        std::copy_n(execute(), d_output.size(), out);
}

} // namespace gr::mumimo::kernels
