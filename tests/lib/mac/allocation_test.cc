// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frames.h"

#include "mac/frame_builder.h"
#include "phy/payload/decoder.h"

// NOLINTNEXTLINE(bugprone-reserved-identifier): the sanitizers' own interface
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*, size_t),
                                                         void (*)(const volatile void*));

namespace gr::mumimo::mac {

namespace {

size_t allocations = 0;

/// From the builder to the decoder, for the last of a few frames.
size_t allocations_in_a_frame(int payload_symbols)
{
    const phy::frame_grid grid(link_config(1, {1}, 64, {}, 20e6, payload_symbols));
    phy::frame_plan plan = phy::idle_plan(grid);
    phy::frame_header& header = plan.header = phy::header_of(grid, {{0, 4}}, 160);
    frame_builder builder(grid, 64);
    phy::ofdm_modulator framer(grid);
    phy::frame_finder finder(grid, 1, std::make_unique<phy::ofdm_demodulator>(grid, 1));
    phy::estimator reader(grid, 1, true);
    phy::payload_decoder decoder(grid, 0);
    signals streams(2, signal(grid.frame_cells()));
    signals cells = streams;
    signals air(1, signal(grid.frame_length));
    const auto ports = pointers(streams);
    const auto heard = pointers(cells);
    const auto payload = pointers(cells, grid.first_payload() * grid.tones());
    const auto antenna = pointers(air);
    const phy::preambles leads(grid);
    leads.write(antenna.data(), 0);
    const auto body = pointers(air, leads.length());
    size_t before = 0;
    size_t blocks = 0;
    for (; header.frame < 6; ++header.frame) {
        before = allocations;
        builder.build(plan, {}, ports.data());
        framer.modulate(header, ports.data(), body.data());
        for (size_t done = 0; done < grid.frame_length || finder.wanted() == 0;) {
            const size_t part = std::min(finder.wanted(), grid.frame_length - done);
            finder.push(antenna.data(), done, part);
            done += part;
            if (finder.wanted() != 0 ||
                finder.step(heard.data()) != phy::frame_finder::event::frame)
                continue;
            phy::frame_estimate estimate;
            estimate.sync = finder.sync();
            reader.process(heard.data(), estimate);
            const phy::combiner filters(grid, estimate.header, 0, phy::detector::mmse,
                                        estimate.precoded.data(), 1e-3F);
            filters.weights.apply(payload.data(), ports.data(), grid.payload_cells());
            decoder.decode(estimate.header, filters, ports.data(),
                           [&blocks](const uint8_t*, size_t) { ++blocks; });
        }
    }
    EXPECT_GE(blocks, 6U);
    return allocations - before;
}

} // namespace

TEST(the_hot_path, allocates_no_more_for_a_frame_eight_times_as_long)
{
    ASSERT_NE(__sanitizer_install_malloc_and_free_hooks(
                  [](const volatile void*, size_t) { ++allocations; }, [](const volatile void*) {}),
              0);
    const size_t usual = allocations_in_a_frame(64);
    EXPECT_GT(usual, 0U);
    EXPECT_LE(allocations_in_a_frame(512), usual + 4);
}

} // namespace gr::mumimo::mac
