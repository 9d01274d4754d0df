// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/dpc_decoder.h>
#include <gnuradio/mumimo/dpc_encoder.h>

#include "coding/dirty_paper/dirty_paper_code.h"

#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::mumimo {

namespace {

int sample_size(bool complex)
{
    return complex ? sizeof(gr_complex) : sizeof(float);
}

/// A block that works on one codeword at a time, or on one for each of I and Q.
template <class Base>
class codeword_block : public Base
{
public:
    void set_noise(double noise) override
    {
        coding::dirty_paper_code::check_noise(noise);
        d_noise = noise;
    }

protected:
    codeword_block(const dirty_paper_config& config, double noise, bool complex)
        : d_code(coding::dirty_paper_code::make(config)), d_axes(complex ? 2 : 1),
          d_length(config.length()), d_bits(config.message_bits()), d_noise(noise),
          d_scale(std::sqrt(d_axes)), d_samples(d_length)
    {
        coding::dirty_paper_code::check_noise(noise);
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    void read_axis(const void* samples, size_t axis)
    {
        for (size_t n = 0; n < d_samples.size(); ++n)
            d_samples[n] = d_scale * static_cast<const float*>(samples)[n * d_axes + axis];
    }

    std::unique_ptr<coding::dirty_paper_code> d_code;
    int d_axes;
    int d_length;
    int d_bits;
    std::atomic<double> d_noise;
    double d_scale; // from one axis to unit power
    std::vector<double> d_samples;
};

class dpc_encoder_impl : public codeword_block<dpc_encoder>
{
public:
    dpc_encoder_impl(const dirty_paper_config& config, double noise, bool complex)
        : gr::block("dpc_encoder",
                    config.cancels() ? io_signature::makev(2, 2, {1, sample_size(complex)})
                                     : io_signature::make(1, 1, 1),
                    io_signature::make(1, 1, sample_size(complex))),
          codeword_block(config, noise, complex), d_message(d_bits), d_sent(d_length)
    {
        set_output_multiple(d_length);
        // The scheduler sizes all the inputs' buffers from this, so it is for the busier one.
        set_relative_rate(d_length, std::max(d_length, d_axes * d_bits));
    }

    void forecast(int /*items*/, gr_vector_int& needed) override
    {
        needed.back() = d_length;
        needed.front() = d_axes * d_bits;
    }

    int general_work(int /*room*/, gr_vector_int& /*available*/, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const auto* bits = static_cast<const uint8_t*>(in[0]);
        for (int axis = 0; axis < d_axes; ++axis) {
            for (uint8_t& bit : d_message)
                bit = *bits++ & 1U;
            if (in.size() > 1)
                read_axis(in[1], axis);
            d_code->encode(d_message.data(), d_samples.data(), d_noise, d_sent.data());
            for (int n = 0; n < d_length; ++n)
                static_cast<float*>(out[0])[n * d_axes + axis] =
                    static_cast<float>(d_sent[n] / d_scale);
        }
        consume(0, d_axes * d_bits);
        if (in.size() > 1)
            consume(1, d_length);
        return d_length;
    }

private:
    std::vector<uint8_t> d_message;
    std::vector<double> d_sent;
};

class dpc_decoder_impl : public codeword_block<dpc_decoder>
{
public:
    dpc_decoder_impl(const dirty_paper_config& config, double noise, bool complex)
        : gr::block("dpc_decoder", io_signature::make(1, 1, sample_size(complex)),
                    io_signature::make(1, 1, 1)),
          codeword_block(config, noise, complex)
    {
        const int given = d_axes * d_bits;
        set_output_multiple(given);
        set_relative_rate(given, d_length);
    }

    void forecast(int /*items*/, gr_vector_int& needed) override { needed[0] = d_length; }

    int general_work(int /*room*/, gr_vector_int& /*available*/, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto* bits = static_cast<uint8_t*>(out[0]);
        for (int axis = 0; axis < d_axes; ++axis, bits += d_bits) {
            read_axis(in[0], axis);
            d_code->decode(d_samples.data(), d_noise, bits);
        }
        consume_each(d_length);
        return output_multiple();
    }
};

} // namespace

dpc_encoder::sptr dpc_encoder::make(const dirty_paper_config& code, double noise, bool complex)
{
    return gnuradio::make_block_sptr<dpc_encoder_impl>(code, noise, complex);
}

dpc_decoder::sptr dpc_decoder::make(const dirty_paper_config& code, double noise, bool complex)
{
    return gnuradio::make_block_sptr<dpc_decoder_impl>(code, noise, complex);
}

} // namespace gr::mumimo
