// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "phy/frame/header_codec.h"

#include <variant>

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

py::tuple arguments_of(const link_config& config)
{
    return py::make_tuple(config.tx_antennas(), py::tuple(py::cast(config.rx_antennas())),
                          config.fft_size(), config.prefix(), config.sample_rate(),
                          config.payload_symbols(), config.pilot_symbols(), config.subband(),
                          config.streams(), config.version());
}

link_config single_carrier(int tx, const std::variant<int, std::vector<int>>& users, int block,
                           int redundancy, int taps, double sample_rate, std::optional<int> payload,
                           std::optional<int> pilots, int version)
{
    return std::visit(
        [&](const auto& given) {
            return link_config::single_carrier(tx, given, block, redundancy, taps, sample_rate,
                                               payload, pilots, version);
        },
        users);
}

py::object users_of(const link_config& config)
{
    if (config.rx_antennas() == std::vector<int>(config.users(), 1))
        return py::int_(config.users());
    return py::tuple(py::cast(config.rx_antennas()));
}

void bind_grid(py::module_& module)
{
    using phy::frame_grid;
    using phy::header_fields;
    py::class_<header_fields>(module, "HeaderFields")
        .def_readonly("levels", &header_fields::levels)
        .def_readonly("common", &header_fields::common)
        .def_readonly("trellis", &header_fields::trellis)
        .def_readonly("mixes", &header_fields::mixes)
        .def_readonly("rate_step", &header_fields::rate_step)
        .def_readonly("syndrome_step", &header_fields::syndrome_step)
        .def_readonly("max_rate", &header_fields::max_rate)
        .def_readonly("max_bits", &header_fields::max_bits);
    py::class_<frame_grid>(module, "FrameGrid")
        .def_readonly("fields", &frame_grid::fields)
        .def_readonly("row_tones", &frame_grid::row_tones)
        .def_readonly("row_starts", &frame_grid::row_starts)
        .def_readonly("comb", &frame_grid::comb)
        .def_readonly("combed", &frame_grid::combed)
        .def_property_readonly(
            "pilots", [](const frame_grid& grid) { return grid.pilot_symbols * grid.comb; })
        .def_property_readonly("sounding_time",
                               [](const frame_grid& grid) {
                                   return grid.time_of(
                                       grid.closing_symbols == 0 ? 0 : grid.first_closing());
                               })
        .def_property_readonly(
            "header_rates",
            [](const frame_grid& grid) {
                std::vector<double> rates; // in bits for each cell
                for (const phy::header_format& each : grid.header_formats)
                    rates.push_back(static_cast<double>(phy::header_codec::coded_bits(grid)) /
                                    static_cast<double>(each.symbols * grid.tones()));
                return rates;
            })
        .def_property_readonly("payload_cells", &frame_grid::payload_cells);
}

} // namespace

void bind_config(py::module_& module)
{
    bind_grid(module);
    module.attr("MAX_TX_ANTENNAS") = link_config::max_tx_antennas;
    module.attr("MAX_STREAMS") = link_config::max_streams;
    using maybe = std::optional<int>;
    py::class_<link_config>(module, "LinkConfig", R"(What both ends of a link agree on beforehand.

Args:
    tx_antennas: antennas of the base station, up to 64.
    rx_antennas: antennas of each user, up to 4 each for up to 16 users.
    fft_size: a multiple of 16, from 32 to 2048; 64 by default, or 256 in version 2.
    prefix: cyclic prefix in samples; by default a quarter of fft_size, or in version 2 a
        sixteenth and at least 16.
    sample_rate: in samples per second.
    payload_symbols: OFDM symbols of payload in a frame; by default, for a frame of about 1 ms
        at 20 MS/s.
    pilot_symbols: OFDM symbols of precoded pilots.
    subband: tones that share each stream's owner and modulation. The dirty-paper and subchannel
        schemes need it. With 0 a stream has one of each on all tones.
    streams: the most on a tone; by default as many as the antennas allow, up to 32. Without
        subbands it may only be raised, to two real streams for each receive antenna.
    version: of the frame format, 1 or 2.)")
        .def(py::init<int, std::vector<int>, maybe, maybe, double, maybe, maybe, int, maybe, int>(),
             "tx_antennas"_a = 4, "rx_antennas"_a = std::vector<int>{1, 1},
             "fft_size"_a = py::none(), "prefix"_a = py::none(), "sample_rate"_a = 20e6,
             "payload_symbols"_a = py::none(), "pilot_symbols"_a = py::none(), "subband"_a = 0,
             "streams"_a = py::none(), "version"_a = 1)
        .def_static("single_carrier", &single_carrier, "tx_antennas"_a = 4, "users"_a = 2,
                    "block"_a = 30, "redundancy"_a = 1, "taps"_a = 9, "sample_rate"_a = 20e6,
                    "payload_symbols"_a = py::none(), "pilot_symbols"_a = py::none(),
                    "version"_a = 1,
                    "A link for the space-time schemes. Its payload_symbols and pilot_symbols "
                    "count blocks. `users` is their number, or each one's antennas.")
        .def_property_readonly("block", &link_config::block)
        .def_property_readonly("redundancy", &link_config::redundancy)
        .def_property_readonly("taps", &link_config::taps)
        .def_property_readonly("tx_antennas", &link_config::tx_antennas)
        .def_property_readonly(
            "rx_antennas",
            [](const link_config& config) { return py::tuple(py::cast(config.rx_antennas())); })
        .def_property_readonly("fft_size", &link_config::fft_size)
        .def_property_readonly("prefix", &link_config::prefix)
        .def_property_readonly("sample_rate", &link_config::sample_rate)
        .def_property_readonly("payload_symbols", &link_config::payload_symbols)
        .def_property_readonly("pilot_symbols", &link_config::pilot_symbols)
        .def_property_readonly("subband", &link_config::subband)
        .def_property_readonly("users", &link_config::users)
        .def_property_readonly("streams", &link_config::streams)
        .def_property_readonly("frame_samples", &link_config::frame_samples)
        .def_property_readonly("data_tones", &link_config::data_tones)
        .def_property_readonly("version", &link_config::version)
        .def_property_readonly("is_ofdm", &link_config::is_ofdm)
        .def_property_readonly("_grid", &link_config::grid)
        .def("antennas_of", &link_config::antennas_of, "user"_a)
        .def("__repr__", [](const link_config& config) {
            if (!config.is_ofdm())
                return py::str("LinkConfig.single_carrier(tx_antennas={}, users={}, block={}, "
                               "redundancy={}, taps={}, sample_rate={}, payload_symbols={}, "
                               "pilot_symbols={}, version={})")
                    .format(config.tx_antennas(), users_of(config), config.block(),
                            config.redundancy(), config.taps(), config.sample_rate(),
                            config.payload_symbols(), config.pilot_symbols(), config.version());
            return py::str("LinkConfig(tx_antennas={}, rx_antennas={}, fft_size={}, prefix={}, "
                           "sample_rate={}, payload_symbols={}, pilot_symbols={}, subband={}, "
                           "streams={}, version={})")
                .format(*arguments_of(config));
        });
}

} // namespace gr::mumimo::bindings
