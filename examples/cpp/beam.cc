// SPDX-License-Identifier: GPL-3.0-or-later
// Steers one stream from two antennas, and prints what each one sends.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/mumimo/precoder.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    const auto graph = gr::make_top_block("beam");
    const auto precoder = gr::mumimo::precoder::make(2, 1);
    precoder->set_weights(1, {{0.6F, 0}, {0, 0.8F}}, {}, {});
    graph->connect(gr::blocks::vector_source_c::make({{1, 1}, {1, -1}}), 0, precoder, 0);

    const std::vector sinks{gr::blocks::vector_sink_c::make(), gr::blocks::vector_sink_c::make()};
    for (int n = 0; n < 2; ++n)
        graph->connect(precoder, n, sinks[n], 0);
    graph->run();

    for (const auto& sink : sinks) {
        for (const gr_complex sample : sink->data())
            std::cout << sample << ' ';
        std::cout << '\n';
    }
}
