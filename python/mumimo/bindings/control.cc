// SPDX-License-Identifier: GPL-3.0-or-later
// What the Controller needs: plans, and the receivers' own filter design.
#include "bindings.h"

#include "blocks/plumbing.h"
#include "kernels/require.h"
#include "mac/frame_builder.h"

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

using stream_row = std::tuple<int, int, int, bool>; // user, bits, rate, modulo

phy::frame_header make_header(uint32_t frame, const std::vector<stream_row>& streams,
                              std::pair<int, int> common, uint16_t common_users, uint8_t combiner,
                              bool real)
{
    phy::frame_header header{frame,
                             {},
                             {common.first, common.second},
                             common_users,
                             static_cast<phy::common_combiner>(combiner),
                             {}};
    for (const auto& [user, bits, rate, modulo] : streams)
        header.streams.push_back({user, {bits, rate, modulo, real}});
    return header;
}

std::shared_ptr<phy::precoding> make_weights(const complex_array& forward,
                                             const complex_array& feedback,
                                             const complex_array& common)
{
    require(forward.ndim() == 3, "forward must have the shape [tone, tx, stream]");
    return std::make_shared<phy::precoding>(forward.shape(1), forward.shape(2), forward.shape(0),
                                            flattened(forward), flattened(feedback),
                                            flattened(common));
}

pmt::pmt_t make_plan(const link_config& config, const phy::frame_header& header,
                     const py::object& weights,
                     const std::vector<std::pair<int, mac::acknowledgement>>& acks,
                     const std::vector<int64_t>& limits, bool last)
{
    const phy::frame_layout layout(config);
    if (const auto fault = phy::fault_of(header, layout))
        throw std::invalid_argument("the plan does not fit the link: " + *fault);
    const auto plan = std::make_shared<mac::frame_plan>(mac::idle_plan(layout));
    if (py::isinstance<phy::block_matrix>(weights)) {
        plan->space_time = weights.cast<std::shared_ptr<phy::block_matrix>>();
    } else if (!weights.is_none()) {
        const auto made = weights.cast<std::shared_ptr<phy::precoding>>();
        require(made->antennas() == layout.tx && made->streams() == layout.streams &&
                    (made->tones() == layout.tones() || made->tones() == 1),
                "the precoding does not fit the link's tones, antennas and streams");
        plan->precoding = made;
    }
    for (const auto& [user, state] : acks)
        config.antennas_of(user);
    plan->header = header;
    plan->acks = acks;
    plan->limits = limits;
    plan->last = last;
    return blocks::wrap(plan);
}

py::list layer_sinrs(const phy::frame_header& header, size_t user, phy::detector method,
                     const complex_array& precoded)
{
    require(precoded.ndim() == 3 && precoded.shape(1) >= 1 &&
                precoded.shape(1) <= link_config::max_rx_antennas &&
                header.streams.size() <= link_config::max_tx_antennas &&
                static_cast<size_t>(precoded.shape(2)) == header.streams.size() + 1,
            "precoded must have the shape [tone, rx, stream + 1]");
    const phy::combining made = phy::design_combining(header, user, method, precoded.data(),
                                                      precoded.shape(0), precoded.shape(1), 1);
    py::list layers;
    for (const phy::layer& each : made.layers)
        layers.append(
            py::make_tuple(each.stream, py::array_t<float>(precoded.shape(0), each.sinr.data())));
    return layers;
}

/// The blocks of a stream in one frame, and the packet bytes that each holds.
std::pair<size_t, size_t> stream_blocks(const link_config& config, int bits, int rate, bool modulo,
                                        bool real)
{
    const auto format = phy::payload_format(phy::frame_layout(config), {bits, rate, modulo, real});
    if (!format)
        return {0, 0};
    return {format->blocks, format->block.bytes - mac::segment_header_bytes};
}

} // namespace

void bind_control(py::module_& module)
{
    py::class_<phy::frame_header>(module, "Header")
        .def(py::init(&make_header), "frame"_a, "streams"_a, "common"_a = std::pair(0, 0),
             "common_users"_a = 0, "combiner"_a = 0, "real"_a = false);
    py::class_<phy::precoding, std::shared_ptr<phy::precoding>>(module, "Weights")
        .def(py::init(&make_weights), "forward"_a, "feedback"_a, "common"_a);
    py::class_<phy::block_matrix, std::shared_ptr<phy::block_matrix>>(module, "BlockWeights")
        .def(py::init([](const link_config& config, const complex_array& forward) {
                 const phy::frame_layout layout = blocks::single_carrier_layout(config);
                 return phy::block_matrix({layout.tx, layout.block_sent},
                                          {layout.streams, layout.tones()}, flattened(forward));
             }),
             "config"_a, "forward"_a);
    module.def("idle_header", [](const link_config& config, uint32_t frame) {
        phy::frame_header header = phy::idle_header(phy::frame_layout(config));
        header.frame = frame;
        return header;
    });
    module.def("make_plan", &make_plan, "config"_a, "header"_a, "weights"_a, "acks"_a = py::list(),
               "limits"_a = py::list(), "last"_a = false);
    module.def("layer_sinrs", &layer_sinrs, "header"_a, "user"_a, "detector"_a, "precoded"_a);
    module.def("stream_blocks", &stream_blocks, "config"_a, "bits"_a, "rate"_a, "modulo"_a = false,
               "real"_a = false);
}

} // namespace gr::mumimo::bindings
