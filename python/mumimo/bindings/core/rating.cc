// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetic of control/beams.py and control/rate_control.py.
#include "bindings.h"
#include "checked_header.h"

#include "control/beams.h"
#include "control/readings.h"
#include "kernels/require.h"

namespace gr::mumimo::bindings {

namespace {

/// Returns the beams [row, tx, column] and the owners [band, column], or None if they do not fit.
py::object laid_out(const link_config& config, const array_of<cd>& forward,
                    const array_of<cd>& common, const array_of<int64_t>& places,
                    const std::vector<int>& users, bool shared)
{
    const phy::frame_grid& grid = config.grid();
    const size_t streams = forward.shape(2);
    const size_t columns = grid.streams + 1;
    require_size("forward", forward, grid.rows() * grid.tx * streams);
    require_size("common", common, grid.rows() * grid.tx);
    require_size("user", places, grid.rows() * streams);
    array_of<int> owners({grid.bands(), columns});
    int* owner = owners.mutable_data();
    if (streams > grid.streams || !control::find_owners(grid, places.data(), streams, owner))
        return py::none();
    for (size_t n = 0; n < grid.bands() * columns; ++n)
        owner[n] = owner[n] >= 0                           ? users.at(owner[n])
                   : shared && n % columns == grid.streams ? 0
                                                           : -1;

    array_of<cd> beams({grid.rows(), grid.tx, columns});
    const cd* from = forward.data();
    const cd* last = common.data();
    cd* to = beams.mutable_data();
    for (size_t n = 0; n < grid.rows() * grid.tx; ++n, from += streams, to += columns) {
        std::fill(std::copy_n(from, streams, to), to + grid.streams, cd());
        to[grid.streams] = last[n];
    }
    return py::make_tuple(beams, owners);
}

bool lined_up(const link_config& config, py::array_t<cd, py::array::c_style> beams, bool real)
{
    const phy::frame_grid& grid = config.grid();
    require_size("the beams", beams, grid.rows() * grid.tx * (grid.streams + 1));
    return control::line_up(grid, real, beams.mutable_data());
}

std::vector<int> boosts_of(const link_config& config, const array_of<int>& owners,
                           const array_of<double>& powers)
{
    const phy::frame_grid& grid = config.grid();
    require_size("the owners", owners, grid.bands() * (grid.streams + 1));
    require_size("the powers", powers, grid.rows() * (grid.streams + 1));
    return control::pilot_boosts(grid, owners.data(), powers.data());
}

/// `users` gives each one's number, error and detector, in the order of seen[row, rx, column].
/// Returns the SINRs as Readings takes them, and the feedback, which is empty if nothing cancels.
py::tuple predicted_sinrs(const checked_header& link,
                          const std::vector<std::tuple<int, double, phy::detector>>& users,
                          const array_of<cd>& seen, const array_of<double>& powers, double pilots)
{
    const phy::frame_grid& grid = link.config.grid();
    const phy::frame_header& header = link.header;
    const size_t columns = header.columns();
    size_t stride = 0;
    size_t width = grid.streams;
    for (const auto& [user, error, method] : users) {
        stride += link.config.antennas_of(user) * columns;
        width += header.shares_common(user) ? 1 : 0;
    }
    require_size("what the users see", seen, grid.rows() * stride);
    require_size("the powers", powers, grid.rows() * columns);
    const bool cancels = std::any_of(header.allocations.begin(), header.allocations.end(),
                                     [](const phy::allocation& each) { return each.cancels(); });
    array_of<double> sinrs({grid.rows(), width});
    complex_array feedback({cancels ? grid.rows() : 0, grid.streams, grid.streams});
    double* all = sinrs.mutable_data();
    std::fill_n(all, sinrs.size(), 0);
    std::fill_n(feedback.mutable_data(), feedback.size(), cf());

    const cd* next = seen.data();
    const size_t privates = header.privates();
    size_t common = grid.streams;
    for (const auto& [user, error, method] : users) {
        const control::outlook of{static_cast<size_t>(user), method, error, next, stride};
        const std::vector<double> own = control::predict_sinrs(grid, header, of, powers.data(),
                                                               pilots, feedback.mutable_data());
        const bool shares = header.shares_common(user);
        const size_t shared = header.common_of(user);
        for (size_t row = 0; row < grid.rows(); ++row) {
            for (size_t j = 0; j < privates; ++j)
                all[row * width + j] += own[row * columns + j];
            if (shares)
                all[row * width + common] = own[row * columns + shared];
        }
        common += shares ? 1 : 0;
        next += grid.rx_antennas[user] * columns;
    }
    return py::make_tuple(sinrs, feedback);
}

struct bound_readings : control::readings {
    bound_readings(checked_header& of, const array_of<double>& sinrs)
        : readings(of.config.grid(), of.header, sinrs.data(), sinrs.size()), link(of)
    {
    }

    checked_header& link;
};

std::vector<std::tuple<int, size_t, int>> readers_of(const bound_readings& self)
{
    std::vector<std::tuple<int, size_t, int>> found;
    for (const auto& each : self.list())
        found.emplace_back(each.user, each.label, each.place);
    return found;
}

std::vector<int> cancellations_for(const bound_readings& self, const control::rate_tables& tables,
                                   const complex_array& feedback, bool has_code)
{
    const phy::frame_grid& grid = self.link.config.grid();
    std::vector<double> cancelled(grid.rows() * grid.streams);
    if (feedback.size() != 0) {
        require_size("feedback", feedback, cancelled.size() * grid.streams);
        const cf* weight = feedback.data();
        for (double& power : cancelled)
            for (size_t i = 0; i < grid.streams; ++i)
                power += squared(*weight++);
    }
    return self.best_cancellations(tables, cancelled.data(), has_code);
}

/// Returns the subchannels [band, column] to keep, or None for all.
py::object constellations_for(bound_readings& self, const control::rate_tables& tables, int fixed)
{
    const std::vector<bool> worthwhile = self.choose_constellations(tables, fixed);
    const phy::frame_header& header = self.link.header;
    array_of<bool> kept({worthwhile.size() / header.columns(), header.columns()});
    bool all = true;
    for (size_t n = 0; n < worthwhile.size(); ++n) {
        kept.mutable_data()[n] = worthwhile[n] && header.allocations[n].used();
        all = all && (worthwhile[n] || !header.allocations[n].used());
    }
    return all ? py::object(py::none()) : std::move(kept);
}

} // namespace

void bind_rating(py::module_& module)
{
    module.def("laid_out", &laid_out);
    module.def("line_up", &lined_up, py::arg("config"), py::arg("beams").noconvert(),
               py::arg("real"));
    module.def("pilot_boosts", &boosts_of);
    module.def("predicted_sinrs", &predicted_sinrs);
    module.def("quantised_rate", &control::quantised_rate);

    using control::rate_tables;
    std::vector<double> grid_db(rate_tables::points);
    for (size_t n = 0; n < grid_db.size(); ++n)
        grid_db[n] = rate_tables::least_db + rate_tables::step_db * static_cast<double>(n);
    py::class_<rate_tables>(module, "RateTables")
        .def(py::init<std::vector<float>>())
        .def("information", &rate_tables::information)
        .attr("GRID_DB") = grid_db;
    py::class_<bound_readings>(module, "Readings")
        .def(py::init<checked_header&, const array_of<double>&>(), py::keep_alive<1, 2>())
        .def("readers", &readers_of, "Each reading's user, label and place.")
        .def("means_db", &bound_readings::means_db)
        .def("correct", &bound_readings::correct)
        .def("best_cancellations", &cancellations_for)
        .def("choose_constellations", &constellations_for)
        .def("choose_rates", &bound_readings::choose_rates);
}

} // namespace gr::mumimo::bindings
