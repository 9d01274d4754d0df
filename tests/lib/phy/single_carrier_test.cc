// SPDX-License-Identifier: GPL-3.0-or-later
#include "frames.h"

#include "channel/fader.h"
#include "channel/front_end.h"
#include "phy/frame/sequences.h"
#include "phy/single_carrier/demodulator.h"
#include "phy/single_carrier/detector.h"
#include "phy/single_carrier/modulator.h"
#include "phy/spatial/space_time_matrix.h"
#include "phy/sync/frame_finder.h"

namespace gr::mumimo::phy {

ON_EACH_INSTRUCTION_SET(block_kernel);

TEST_P(block_kernel, matches_a_plain_product_at_any_shape)
{
    for (int trial = 0; trial < 30; ++trial) {
        const space_time_matrix::side out{1 + random.below(5), 1 + random.below(20)};
        const space_time_matrix::side in{1 + random.below(3), 1 + random.below(20)};
        const size_t blocks = random.below(40);
        const size_t columns = in.ports * in.length;
        signal weights = random.normal(out.ports * out.length * columns);
        for (cf& weight : weights)
            weight *= static_cast<float>(random.below(30) < static_cast<size_t>(trial));
        signals x = random.normals(in.ports, blocks * in.length);
        signals y(out.ports, signal(blocks * out.length, 9));
        space_time_matrix(out, in, weights).apply(pointers(x).data(), pointers(y).data(), blocks);
        for (size_t b = 0; b < blocks; ++b)
            for (size_t row = 0; row < out.ports * out.length; ++row) {
                cf sum;
                for (size_t c = 0; c < columns; ++c)
                    sum += weights[row * columns + c] *
                           x[c / in.length][b * in.length + c % in.length];
                ASSERT_LT(std::abs(y[row / out.length][b * out.length + row % out.length] - sum),
                          1e-4);
            }
    }
}

TEST(single_carrier, learns_its_filter_through_echoes_and_the_largest_clock_errors)
{
    const frame_grid grid(link_config::single_carrier(1, 1, 12, 1, 9, 20e6, 200));
    signals symbols = draws().normals(1, grid.precoded_cells());
    dedicated_pilots(grid, 0, symbols[0].data());
    signals sent(1, signal(grid.frame_length + 300));
    frame_header header = header_of(grid, {{0, 2}});
    header.frame = 7;
    const preambles leads(grid);
    leads.write(pointers(sent).data(), 0);
    single_carrier_modulator(grid).modulate(header, pointers(symbols).data(),
                                            pointers(sent, leads.length()).data());

    for (const double ppm : {-200.0, 200.0}) {
        channel::front_end front({1, 1e-4F, 3, ppm, 0.02}, 1);
        cf* faded = front.append(0, sent[0].size());
        channel::fader(1, 1, {1, 0, 0, cf(0, 0.5F)}, {0})
            .filter(pointers(sent).data(), &faded, sent[0].size());
        signals heard(1, signal(channel::front_end::most_outputs(sent[0].size())));
        const size_t count = front.sample(sent[0].size(), pointers(heard).data());

        frame_finder finder(grid, 1, std::make_unique<single_carrier_demodulator>(grid, 1));
        signals cells(1, signal(finder.cells()));
        size_t done = 0;
        do {
            const size_t part = finder.wanted();
            ASSERT_LE(done + part, count);
            finder.push(pointers(heard).data(), done, part);
            done += part;
        } while (finder.step(pointers(cells).data()) != frame_finder::event::frame);

        frame_estimate estimate;
        estimate.sync = finder.sync();
        single_carrier_detector detector(grid, 0);
        ASSERT_EQ(detector.read_header(pointers(cells).data(), estimate),
                  header_codec::outcome::decoded);
        EXPECT_EQ(estimate.header.frame, 7U);
        EXPECT_NEAR(estimate.sync.clock_ppm, ppm, 5);
        signals got(1, signal(grid.payload_cells()));
        ASSERT_EQ(
            detector.detect(pointers(cells).data(), estimate, pointers(got).data()).layers.size(),
            1U);
        const signal payload(symbols[0].end() - static_cast<long>(got[0].size()), symbols[0].end());
        EXPECT_LT(mean_square_error(got[0], payload), 1e-3);
    }
}

} // namespace gr::mumimo::phy
