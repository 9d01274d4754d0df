// SPDX-License-Identifier: GPL-3.0-or-later
// What the Controller needs: plans, and the receivers' own filter design.
#include "bindings.h"

#include "kernels/require.h"
#include "mac/frame_builder.h"
#include "phy/spatial/combiner.h"
#include "phy/spatial/space_time_matrix.h"

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

/// A header that fits its link.
struct checked_header {
    void check() const
    {
        if (const auto fault = phy::fault_of(header, config.grid()))
            throw std::invalid_argument("the plan does not fit the link: " + *fault);
    }
    void require_shape(const array_of<int>& values) const
    {
        require(static_cast<size_t>(values.size()) == header.allocations.size(),
                "owners, bits and levels must have the shape [band, stream + 1]");
    }

    link_config config;
    phy::frame_header header;
};

checked_header make_header(const link_config& config, const array_of<int>& owners,
                           const std::vector<uint8_t>& cancellations,
                           const std::vector<int8_t>& boosts_db, uint16_t common_users,
                           uint8_t combiner, phy::agreed_filter filter, bool real, bool smooth,
                           size_t format, bool harq)
{
    checked_header made{config, phy::frame_header(config.grid())};
    phy::frame_header& header = made.header;
    made.require_shape(owners);
    for (size_t n = 0; n < header.allocations.size(); ++n) {
        const size_t j = n % header.columns();
        header.allocations[n] = {owners.data()[n], 2, 0,
                                 static_cast<phy::cancellation>(cancellations.at(j))};
        header.boosts_db[j] = boosts_db.at(j);
    }
    header.common_users = common_users;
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

std::vector<size_t> load(checked_header& self, const array_of<int>& bits,
                         const array_of<int>& levels, const std::vector<int>& rates,
                         const std::vector<int>& syndrome_rates)
{
    phy::frame_header& header = self.header;
    self.require_shape(bits);
    self.require_shape(levels);
    for (size_t n = 0; n < header.allocations.size(); ++n) {
        header.allocations[n].bits = bits.data()[n];
        header.allocations[n].level = levels.data()[n];
    }
    for (size_t n = 0; n < header.codewords.size(); ++n) {
        header.codewords[n].rate = rates.at(n);
        header.codewords[n].syndrome_rate = syndrome_rates.at(n);
    }
    self.check();
    std::vector<size_t> sizes;
    for (size_t n = 0; n < header.codewords.size(); ++n) {
        const phy::codeword_layout layout(self.config.grid(), header, n);
        const size_t labels = mac::segment_header_bytes * (layout.blocks + layout.syndrome_blocks);
        sizes.push_back(layout.message_bytes() - labels);
    }
    return sizes;
}

py::tuple filters_of(const checked_header& self, int user, phy::detector method,
                     const complex_array& precoded)
{
    const phy::frame_grid& grid = self.config.grid();
    const size_t antennas = self.config.antennas_of(user);
    const size_t columns = self.header.columns();
    require(static_cast<size_t>(precoded.size()) == grid.rows() * antennas * columns,
            "precoded must have the shape [row, rx, stream + 1]");
    const phy::combiner made(grid, self.header, user, method, precoded.data(), 1, true);
    complex_array filters({grid.rows(), columns, antennas});
    array_of<double> sinr({grid.rows(), columns});
    std::fill_n(filters.mutable_data(), filters.size(), cf());
    std::fill_n(sinr.mutable_data(), sinr.size(), 0);
    auto weights = filters.mutable_unchecked<3>();
    auto ratios = sinr.mutable_unchecked<2>();
    for (size_t l = 0; l < made.layers.size(); ++l)
        for (size_t band = 0; band < grid.bands(); ++band) {
            const int j = made.layers[l].stream[band];
            for (size_t k = grid.row_starts[band]; j >= 0 && k < grid.row_starts[band + 1]; ++k) {
                ratios(k, j) = made.layers[l].sinr[k];
                for (size_t r = 0; r < antennas; ++r)
                    weights(k, j, r) = made.weights.get(l, r, k);
            }
        }
    return py::make_tuple(filters, sinr);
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

phy::frame_plan make_plan(const checked_header& self, const complex_array& forward,
                          const complex_array& feedback)
{
    const phy::frame_grid& grid = self.config.grid();
    phy::frame_plan plan = phy::idle_plan(grid);
    plan.header = self.header;
    if (!grid.is_ofdm) {
        using side = phy::space_time_matrix::side;
        plan.space_time = std::make_shared<phy::space_time_matrix>(
            side{grid.tx, grid.block_sent}, side{grid.streams, grid.tones()}, flattened(forward));
        return plan;
    }
    plan.weights = std::make_shared<phy::precoding>(phy::precoding_from_rows(
        grid, self.header.smooth, flattened(forward), flattened(feedback)));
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
    std::vector<float> sinrs;
    std::array<std::vector<int>, 2> bits;
    for (int level = 0; level < phy::allocation::levels; ++level) {
        phy::allocation each{0, 0, level};
        sinrs.push_back(each.level_sinr());
        bits[0].push_back(each.level_bits());
        each.how = phy::cancellation::code;
        bits[1].push_back(each.level_bits());
    }
    module.attr("LEVEL_SINRS") = sinrs;
    module.attr("LEVEL_BITS") = bits;
    module.attr("SHAPING_DISTORTION") = coding::trellis_quantiser::distortion;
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
             "common_users"_a = 0, "combiner"_a = 0, "filter"_a = phy::agreed_filter::nulling,
             "real"_a = false, "smooth"_a = true, "format"_a = 0, "harq"_a = false)
        .def_property_readonly("codewords",
                               [](const checked_header& self) {
                                   std::vector<std::pair<int, size_t>> named;
                                   for (const phy::codeword& each : self.header.codewords)
                                       named.emplace_back(each.user, each.label);
                                   return named;
                               })
        .def_property_readonly("codeword_of", &codeword_of)
        .def("load", &load, "bits"_a, "levels"_a, "rates"_a, "syndrome_rates"_a,
             "Sets constellations and rates. Returns each codeword's room for packets, in bytes.")
        .def("filters", &filters_of, "user"_a, "detector"_a, "precoded"_a,
             "A user's receive filters [row, stream + 1, rx] and their SINRs, in unit noise.");
    py::class_<phy::frame_plan>(module, "Plan")
        .def(py::init(&make_plan), "header"_a, "forward"_a, "feedback"_a = py::list())
        .def_static("idle", [](const link_config& link) { return phy::idle_plan(link.grid()); });
    py::class_<mac::frame_order, std::shared_ptr<mac::frame_order>>(module, "Order")
        .def(py::init(&make_order), "plan"_a, "frame"_a = 0, "serial"_a = 0, "acks"_a = py::list(),
             "limits"_a = py::list(), "last"_a = false);
}

} // namespace gr::mumimo::bindings
