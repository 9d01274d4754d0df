// SPDX-License-Identifier: GPL-3.0-or-later
// What the Controller needs: headers, plans and orders.
#include "bindings.h"
#include "checked_header.h"

#include "kernels/require.h"
#include "mac/frame_builder.h"
#include "phy/spatial/space_time_matrix.h"

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

checked_header make_header(const link_config& config, const array_of<int>& owners,
                           const std::vector<uint8_t>& cancellations,
                           const std::vector<int8_t>& boosts_db,
                           const std::vector<uint16_t>& groups, uint8_t combiner,
                           phy::agreed_filter filter, bool real, bool smooth, size_t format,
                           bool harq, uint8_t code)
{
    checked_header made{config, phy::frame_header(config.grid())};
    phy::frame_header& header = made.header;
    require_size("owners", owners, header.allocations.size());
    for (size_t n = 0; n < header.allocations.size(); ++n) {
        const size_t j = n % header.columns();
        header.allocations[n] = {owners.data()[n], 2, 0,
                                 static_cast<phy::cancellation>(cancellations.at(j))};
        header.boosts_db[j] = boosts_db.at(j);
    }
    require(groups.size() <= std::min(header.common_users.size(), header.columns()),
            "there are too many groups");
    std::copy(groups.begin(), groups.end(), header.common_users.begin());
    header.set_code(code);
    header.combiner = static_cast<phy::common_combiner>(combiner);
    header.filter = filter;
    header.real = real;
    header.smooth = smooth;
    header.format = format;
    header.harq = harq;
    header.find_codewords(config.grid());
    made.check();
    return made;
}

void load(checked_header& self, const array_of<int>& bits, const array_of<int>& levels,
          const std::vector<int>& rates, const std::vector<int>& syndrome_rates)
{
    phy::frame_header& header = self.header;
    require_size("bits", bits, header.allocations.size());
    require_size("levels", levels, header.allocations.size());
    for (size_t n = 0; n < header.allocations.size(); ++n) {
        header.allocations[n].bits = bits.data()[n];
        header.allocations[n].level = levels.data()[n];
    }
    for (size_t n = 0; n < header.codewords.size(); ++n) {
        header.codewords[n].rate = rates.at(n);
        header.codewords[n].syndrome_rate = syndrome_rates.at(n);
    }
    self.check();
}

/// For each codeword: its user, its room for packets in bytes, its subchannels, their median bits,
/// its rate, and the blocks on its trellis.
std::vector<std::array<int, 6>> loads_of(const checked_header& self)
{
    self.check();
    std::vector<std::array<int, 6>> loads;
    std::vector<int> bits;
    for (const phy::codeword& word : self.header.codewords) {
        const phy::codeword_layout layout(self.config.grid(), self.header, loads.size());
        const size_t labels = mac::segment_header_bytes * layout.all_blocks();
        bits.clear();
        for (const phy::subchannel& part : layout.parts)
            bits.push_back(part.bits);
        std::sort(bits.begin(), bits.end());
        loads.push_back({word.user, static_cast<int>(layout.message_bytes() - labels),
                         static_cast<int>(bits.size()), bits[bits.size() / 2], word.rate,
                         static_cast<int>(layout.syndrome_blocks)});
    }
    return loads;
}

array_of<int> codeword_of(const checked_header& self)
{
    const phy::frame_header& header = self.header;
    array_of<int> made({self.config.grid().bands(), header.columns()});
    std::transform(header.allocations.begin(), header.allocations.end(), made.mutable_data(),
                   [](const phy::allocation& each) {
                       return each.used() ? static_cast<int>(each.codeword) : -1;
                   });
    return made;
}

phy::frame_plan make_plan(const checked_header& self, const array_of<cd>& forward,
                          const complex_array& feedback)
{
    const phy::frame_grid& grid = self.config.grid();
    const std::vector<cf> beams(forward.data(), forward.data() + forward.size());
    phy::frame_plan plan{grid.fingerprint, self.header, nullptr, nullptr};
    if (!grid.is_ofdm) {
        plan.weights = phy::idle_plan(grid).weights;
        using side = phy::space_time_matrix::side;
        plan.space_time = std::make_shared<phy::space_time_matrix>(
            side{grid.tx, grid.block_sent}, side{grid.streams, grid.tones()}, beams);
        return plan;
    }
    plan.weights =
        std::make_shared<phy::precoding>(grid, self.header.smooth, beams, flattened(feedback));
    return plan;
}

std::shared_ptr<mac::frame_order> make_order(const phy::frame_plan& plan, uint64_t frame,
                                             uint64_t serial,
                                             std::vector<std::pair<int, mac::acknowledgement>> acks,
                                             std::vector<int64_t> limits, bool last)
{
    auto order = std::make_shared<mac::frame_order>(mac::frame_order{
        plan, static_cast<uint32_t>(serial), std::move(acks), std::move(limits), last});
    order->plan.header.frame = static_cast<uint32_t>(frame);
    return order;
}

void bind_tables(py::module_& module)
{
    std::array<std::vector<int>, 2> bits;
    for (int level = 0; level < phy::allocation::levels; ++level) {
        bits[0].push_back(phy::allocation{0, 0, level}.level_bits());
        bits[1].push_back(phy::allocation{0, 0, level, phy::cancellation::code}.level_bits());
    }
    module.attr("LEVEL_BITS") = bits;
    module.attr("FIXED_RATE_CODES") = phy::fixed_rate_codes;
    module.attr("MAX_GROUPS") = link_config::max_groups;
    module.attr("RATE_STEPS") = phy::codeword::rate_steps;
}

} // namespace

void bind_plans(py::module_& module)
{
    bind_tables(module);
    py::enum_<phy::agreed_filter>(module, "AgreedFilter")
        .value("nulling", phy::agreed_filter::nulling)
        .value("matched", phy::agreed_filter::matched)
        .value("mmse", phy::agreed_filter::mmse);
    py::class_<checked_header>(module, "Header")
        .def(py::init(&make_header), "config"_a, "owners"_a, "cancellations"_a, "boosts_db"_a,
             "groups"_a = py::list(), "combiner"_a = 0, "filter"_a = phy::agreed_filter::nulling,
             "real"_a = false, "smooth"_a = true, "format"_a = 0, "harq"_a = false, "code"_a = 0)
        .def_property_readonly("codewords",
                               [](const checked_header& self) {
                                   std::vector<std::pair<int, size_t>> named;
                                   for (const phy::codeword& each : self.header.codewords)
                                       named.emplace_back(each.user, each.label);
                                   return named;
                               })
        .def_property_readonly("codeword_of", &codeword_of)
        .def("load", &load, "bits"_a, "levels"_a, "rates"_a, "syndrome_rates"_a,
             "Sets constellations and rates.")
        .def("loads", &loads_of);
    py::class_<phy::frame_plan>(module, "Plan")
        .def(py::init(&make_plan), "header"_a, "forward"_a, "feedback"_a = py::list())
        .def_static("idle", [](const link_config& link) { return phy::idle_plan(link.grid()); });
    py::class_<mac::frame_order, std::shared_ptr<mac::frame_order>>(module, "Order")
        .def(py::init(&make_order), "plan"_a, "frame"_a = 0, "serial"_a = 0, "acks"_a = py::list(),
             "limits"_a = py::list(), "last"_a = false);
}

} // namespace gr::mumimo::bindings
