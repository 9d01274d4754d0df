// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernels/require.h"
#include "mac/report.h"

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

using whole_array = py::array_t<int32_t, py::array::c_style | py::array::forcecast>;
using run_list = std::vector<std::pair<int, whole_array>>;

std::vector<mac::field_run> to_runs(const run_list& fields)
{
    std::vector<mac::field_run> runs;
    for (const auto& [width, values] : fields)
        runs.push_back({width, {values.data(), values.data() + values.size()}});
    return runs;
}

py::bytes to_bytes(const uint8_t* bytes, size_t size)
{
    return {reinterpret_cast<const char*>(bytes), size};
}

const uint8_t* data_of(std::string_view bytes)
{
    return reinterpret_cast<const uint8_t*>(bytes.data());
}

void bind_parts(py::module_& module)
{
    py::enum_<phy::detector>(module, "Detector")
        .value("zf", phy::detector::zf)
        .value("mmse", phy::detector::mmse)
        .value("sic", phy::detector::sic)
        .value("ml", phy::detector::ml);

    py::enum_<mac::channel_form>(module, "ChannelForm")
        .value("full", mac::channel_form::full)
        .value("absent", mac::channel_form::absent)
        .value("taps", mac::channel_form::taps)
        .value("givens", mac::channel_form::givens)
        .value("codebook", mac::channel_form::codebook);

    py::class_<mac::acknowledgement>(module, "Acknowledgement")
        .def_readonly("started", &mac::acknowledgement::started)
        .def_readonly("received", &mac::acknowledgement::received);

    py::class_<phy::layer_result>(module, "LayerResult")
        .def_readonly("stream", &phy::layer_result::stream)
        .def_readonly("blocks", &phy::layer_result::blocks)
        .def_readonly("failures", &phy::layer_result::failures)
        .def_readonly("sinr_db", &phy::layer_result::sinr_db);
}

/// GNU Radio's own bindings go through a list of integers, at a hundredth of the speed.
void bind_pdus(py::module_& module)
{
    module.def("to_pdu", [](const py::bytes& data) {
        const std::string_view bytes = data;
        return pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(bytes.size(), data_of(bytes)));
    });
    module.def("from_pdu", [](const pmt::pmt_t& message) {
        require(message && pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
                "the message is not a PDU of bytes");
        size_t size = 0;
        const uint8_t* bytes = pmt::u8vector_elements(pmt::cdr(message), size);
        return to_bytes(bytes, size);
    });
}

} // namespace

void bind_reports(py::module_& module)
{
    bind_parts(module);
    bind_pdus(module);
    module.def("packed_bits",
               [](const run_list& fields) { return 8 * mac::pack(to_runs(fields)).size(); });

    using mac::report;
    py::class_<report>(module, "Report")
        .def(py::init([](const py::bytes& data) {
            const std::string_view bytes = data;
            return mac::parse_report(data_of(bytes), bytes.size());
        }))
        .def("__bytes__",
             [](const report& self) {
                 const std::vector<uint8_t> bytes = mac::serialize(self);
                 return to_bytes(bytes.data(), bytes.size());
             })
        .def_readonly("user", &report::user)
        .def_readonly("frame", &report::frame)
        .def_readonly("heard", &report::heard)
        .def_property_readonly("ack", [](const report& self) { return self.ack; })
        .def_readonly("delivered_bytes", &report::delivered_bytes)
        .def_readonly("detector", &report::method)
        .def_readonly("noise", &report::noise)
        .def_readwrite("channel_error", &report::channel_error)
        .def_readonly("carrier_offset", &report::carrier_offset)
        .def_readonly("clock_ppm", &report::clock_ppm)
        .def_property_readonly("layers", [](const report& self) { return self.layers; })
        .def_readonly("form", &report::form)
        .def_readonly("scale", &report::scale)
        .def_readonly("grouping", &report::grouping)
        .def_property_readonly(
            "shape",
            [](const report& self) { return py::make_tuple(self.tones, self.rx, self.tx); })
        .def_property_readonly(
            "fields",
            [](const report& self) {
                run_list fields;
                for (const auto& [width, values] : self.fields)
                    fields.emplace_back(
                        width, whole_array(static_cast<py::ssize_t>(values.size()), values.data()));
                return fields;
            })
        .def(
            "set_packed",
            [](report& self, mac::channel_form form, const run_list& fields, float scale,
               uint16_t grouping) {
                self.form = form;
                self.fields = to_runs(fields);
                self.scale = scale;
                self.grouping = grouping;
                self.channel.clear();
            },
            "form"_a, "fields"_a = py::list(), "scale"_a = 1, "grouping"_a = 1)
        .def_property(
            "channel",
            [](const report& self) {
                require(self.form == mac::channel_form::full, "the report has no full channel");
                return complex_array({self.tones, self.rx, self.tx}, self.channel.data());
            },
            [](report& self, const complex_array& channel) {
                require(static_cast<size_t>(channel.size()) == self.channel.size(),
                        "channel must keep its shape");
                self.channel = flattened(channel);
            });
}

} // namespace gr::mumimo::bindings
