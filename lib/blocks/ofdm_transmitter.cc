// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/ofdm_transmitter.h>

#include "blocks/encoding_block.h"
#include "phy/ofdm/modulator.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class ofdm_transmitter_impl : public encoding_block<ofdm_transmitter>
{
public:
    ofdm_transmitter_impl(const link_config& config, bool lock_step, bool retransmit,
                          size_t queue_bytes)
        : gr::block("transmitter", complex_ports(0), complex_ports(config.tx_antennas())),
          encoding_block(ofdm_grid(config), lock_step, retransmit, queue_bytes),
          d_modulator(d_grid), d_step(ceil_div<size_t>(400, d_grid.tones())),
          d_memory((d_grid.streams + 1) * d_grid.precoded_cells() +
                   d_grid.tx * d_step * d_grid.tones()),
          d_piece(d_grid.streams + 1)
    {
        cf* next = d_memory.data();
        for (size_t j = 0; j <= d_grid.streams; ++j, next += d_grid.precoded_cells())
            d_streams.push_back(next);
        for (size_t t = 0; t < d_grid.tx; ++t, next += d_step * d_grid.tones())
            d_precoded.push_back(next);
        set_output_multiple(static_cast<int>(d_grid.frame_length));
    }

private:
    void write_frame(cf* const* out) override
    {
        const auto frame = encode(d_streams.data());
        const size_t tones = d_grid.tones();
        for (size_t done = 0, part = 0; done < d_grid.precoded_cells(); done += part) {
            part = std::min(d_step * tones, d_grid.precoded_cells() - done);
            for (size_t j = 0; j < d_piece.size(); ++j)
                d_piece[j] = d_streams[j] + done;
            frame->weights->apply_forward(d_piece.data(), d_precoded.data(), part, 0);
            d_modulator.write_precoded(done / tones, part / tones, d_precoded.data(), out);
        }
        d_modulator.write_rest(frame->header, out);
    }

    phy::ofdm_modulator d_modulator;
    size_t d_step; // symbols precoded at a time, so few that the FFT finds them in the first cache
    volk::vector<cf> d_memory;
    std::vector<cf*> d_streams;
    std::vector<const cf*> d_piece;
    std::vector<cf*> d_precoded;
};

} // namespace

ofdm_transmitter::sptr ofdm_transmitter::make(const link_config& config, bool lock_step,
                                              bool retransmit, size_t queue_bytes)
{
    return gnuradio::make_block_sptr<ofdm_transmitter_impl>(config, lock_step, retransmit,
                                                            queue_bytes);
}

} // namespace gr::mumimo
