// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/ofdm_transmitter.h>
#include <gnuradio/mumimo/single_carrier_transmitter.h>

#include "blocks/encoding_block.h"
#include "phy/ofdm/modulator.h"
#include "phy/single_carrier/modulator.h"
#include "phy/spatial/space_time_matrix.h"
#include "phy/sync/preamble.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

/// Some arrays of one length.
struct planes {
    planes(size_t count, size_t length) : memory(count * length)
    {
        for (size_t n = 0; n < count; ++n)
            at.push_back(&memory[n * length]);
    }

    volk::vector<cf> memory;
    std::vector<cf*> at;
};

class ofdm_stages
{
public:
    explicit ofdm_stages(const phy::frame_grid& grid)
        : d_modulator(grid), d_tones(grid.tones()),
          d_step(ceil_div<size_t>(400, d_tones) * d_tones), d_precoded(grid.tx, d_step),
          d_piece(grid.streams + 1)
    {
    }

    void send(const phy::frame_plan& frame, cf* const* streams, cf* const* bodies)
    {
        for (size_t done = 0; done < d_modulator.taken(); done += d_step) {
            const size_t part = std::min(d_step, d_modulator.taken() - done);
            for (size_t j = 0; j < d_piece.size(); ++j)
                d_piece[j] = streams[j] + done;
            frame.weights->apply_forward(d_piece.data(), d_precoded.at.data(), part, 0);
            d_modulator.write_precoded(done / d_tones, part / d_tones, d_precoded.at.data(),
                                       bodies);
        }
        d_modulator.write_rest(frame.header, bodies);
    }

private:
    phy::ofdm_modulator d_modulator;
    size_t d_tones;
    size_t d_step; // cells precoded at a time, so few that the FFT finds them in the first cache
    planes d_precoded;
    std::vector<const cf*> d_piece;
};

class single_carrier_stages
{
public:
    explicit single_carrier_stages(const phy::frame_grid& grid)
        : d_modulator(grid), d_blocks(d_modulator.taken() / grid.block_sent),
          d_precoded(grid.tx, d_modulator.taken())
    {
    }

    void send(const phy::frame_plan& frame, cf* const* streams, cf* const* bodies)
    {
        if (frame.space_time)
            frame.space_time->apply(streams, d_precoded.at.data(), d_blocks);
        else
            std::fill(d_precoded.memory.begin(), d_precoded.memory.end(), cf());
        d_modulator.modulate(frame.header, d_precoded.at.data(), bodies);
    }

private:
    phy::single_carrier_modulator d_modulator;
    size_t d_blocks;
    planes d_precoded;
};

/// In lock-step, the next frame's preamble follows each frame at once, since no plan changes it.
/// It pushes that frame's end through the channel, so its reports need not wait for the next plan.
template <class Base, class Stages>
class transmitter_impl : public encoding_block<Base>
{
public:
    transmitter_impl(const phy::frame_grid& grid, bool lock_step, bool retransmit,
                     size_t queue_bytes)
        : gr::block("transmitter", complex_ports(0), complex_ports(grid.tx)),
          encoding_block<Base>(grid, lock_step, retransmit, queue_bytes), d_stages(grid),
          d_preambles(grid), d_streams(grid.streams + 1, grid.precoded_cells()), d_bodies(grid.tx),
          d_leads(lock_step)
    {
        this->set_output_multiple(static_cast<int>(grid.frame_length));
    }

private:
    size_t write_frame(cf* const* out) override
    {
        const size_t lead = d_preambles.length();
        const size_t body = this->d_grid.frame_length - lead;
        if (d_leads && !std::exchange(d_begun, true)) {
            d_preambles.write(out, 0);
            return lead;
        }
        for (size_t t = 0; t < d_bodies.size(); ++t)
            d_bodies[t] = out[t] + (d_leads ? 0 : lead);
        d_stages.send(*this->encode(d_streams.at.data()), d_streams.at.data(), d_bodies.data());
        d_preambles.write(out, d_leads ? body : 0);
        return d_leads && this->ended() ? body : body + lead;
    }

    Stages d_stages;
    phy::preambles d_preambles;
    planes d_streams;
    std::vector<cf*> d_bodies;
    bool d_leads;
    bool d_begun = false;
};

} // namespace

ofdm_transmitter::sptr ofdm_transmitter::make(const link_config& config, bool lock_step,
                                              bool retransmit, size_t queue_bytes)
{
    return gnuradio::make_block_sptr<transmitter_impl<ofdm_transmitter, ofdm_stages>>(
        ofdm_grid(config), lock_step, retransmit, queue_bytes);
}

single_carrier_transmitter::sptr single_carrier_transmitter::make(const link_config& config,
                                                                  bool lock_step, bool retransmit,
                                                                  size_t queue_bytes)
{
    return gnuradio::make_block_sptr<
        transmitter_impl<single_carrier_transmitter, single_carrier_stages>>(
        single_carrier_grid(config), lock_step, retransmit, queue_bytes);
}

} // namespace gr::mumimo
