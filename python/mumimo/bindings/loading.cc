// SPDX-License-Identifier: GPL-3.0-or-later
// What the Controller needs for frames with subbands.
#include "bindings.h"

#include "coding/shaping.h"
#include "kernels/require.h"
#include "phy/combiner.h"

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

using int_array = py::array_t<int, py::array::c_style | py::array::forcecast>;

/// A loading that fits its layout.
struct checked_loading {
    phy::frame_layout layout;
    phy::frame_loading loading;
};

checked_loading make_loading(const link_config& config, bool shaped, bool matched,
                             uint16_t cancelling, const int_array& users, const int_array& levels,
                             const std::vector<std::pair<int, int>>& rates,
                             const std::vector<int8_t>& boosts_db)
{
    checked_loading made{phy::frame_layout(config),
                         {shaped, matched, cancelling, {}, {}, boosts_db}};
    require(made.layout.loaded() && users.size() == levels.size(),
            "users and levels must have the shape [subband, stream]");
    for (py::ssize_t n = 0; n < users.size(); ++n)
        made.loading.map.push_back({users.data()[n], levels.data()[n]});
    for (const auto& [ldpc, syndrome] : rates)
        made.loading.rates.push_back({ldpc, syndrome});
    if (const auto fault = phy::fault_of(made.loading, made.layout))
        throw std::invalid_argument("the plan does not fit the link: " + *fault);
    return made;
}

complex_array filters_of(const checked_loading& self, size_t user, const complex_array& precoded)
{
    const phy::frame_layout& layout = self.layout;
    const auto antennas = static_cast<size_t>(layout.rx_antennas.at(user));
    require(static_cast<size_t>(precoded.size()) ==
                layout.tones() * antennas * (layout.streams + 1),
            "precoded must have the shape [tone, rx, stream + 1]");
    complex_array filters({layout.tones(), layout.streams, antennas});
    std::fill_n(filters.mutable_data(), filters.size(), cf());
    phy::design_loaded_combining(layout, self.loading, user, precoded.data(), 1,
                                 filters.mutable_data());
    return filters;
}

} // namespace

void bind_loading(py::module_& module)
{
    py::class_<checked_loading>(module, "Loading")
        .def(py::init(&make_loading), "config"_a, "shaped"_a, "matched"_a, "cancelling"_a,
             "users"_a, "levels"_a, "rates"_a, "boosts_db"_a)
        .def("filters", &filters_of, "user"_a, "precoded"_a,
             "A user's own rule for its receive filters, [tone, stream, rx].")
        .def("message_bytes",
             [](const checked_loading& self, size_t user) {
                 require(user < self.layout.users, "there is no such user");
                 const phy::user_format format(self.layout, self.loading, user);
                 return format.syndrome_blocks * format.syndrome_bytes +
                        (format.ldpc ? format.ldpc->blocks * format.ldpc->block.bytes : 0);
             })
        .def("header", [](const checked_loading& self, uint32_t frame) {
            phy::frame_header header = phy::idle_header(self.layout);
            header.frame = frame;
            header.loading = self.loading;
            return header;
        });
    module.def("loading_levels", [](bool shaped) {
        std::vector<std::pair<float, int>> levels;
        for (int level = 0; level < phy::loading_level::count; ++level) {
            const phy::loading_level each(level, shaped);
            levels.emplace_back(each.sinr, each.bits);
        }
        return levels;
    });
    module.attr("SHAPING_DISTORTION") = coding::trellis_quantiser::distortion;
    module.attr("SYNDROME_STEPS") = phy::frame_loading::syndrome_steps;
}

} // namespace gr::mumimo::bindings
