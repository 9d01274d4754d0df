// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernels/require.h"
#include "mac/report.h"

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

using whole_array = array_of<int32_t>;
using run_list = std::vector<std::pair<int, whole_array>>;

std::vector<mac::field_run> to_runs(const run_list& fields)
{
    std::vector<mac::field_run> runs;
    for (const auto& [width, values] : fields)
        runs.push_back({width, {values.data(), values.data() + values.size()}});
    return runs;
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
        .def_readonly("received", &mac::acknowledgement::received)
        .def_readonly("ranges", &mac::acknowledgement::ranges)
        .def_readonly_static("MAX_RANGES", &mac::acknowledgement::max_ranges)
        .def_property_readonly("requests", [](const mac::acknowledgement& self) {
            py::dict requests;
            for (const auto& [frame, label, index, held, wanted] : self.requests)
                requests[py::make_tuple(frame, label, index)] = py::make_tuple(held, wanted);
            return requests;
        });
}

} // namespace

void bind_reports(py::module_& module)
{
    bind_parts(module);
    module.def("packed_bits",
               [](const run_list& fields) { return 8 * mac::pack(to_runs(fields)).size(); });

    // A plain tuple's fields are several times as quick to read as a bound class's.
    const py::object result =
        py::module_::import("collections")
            .attr("namedtuple")("CodewordResult", "label blocks failures sinr_db");
    module.attr("CodewordResult") = result;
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
        .def_readwrite("frame", &report::frame)
        .def_readonly("heard", &report::heard)
        .def_property_readonly("ack", [](const report& self) { return self.ack; })
        .def_readonly("delivered_bytes", &report::delivered_bytes)
        .def_readonly("detector", &report::method)
        .def_readonly("noise", &report::noise)
        .def_readwrite("channel_error", &report::channel_error)
        .def_readonly("carrier_offset", &report::carrier_offset)
        .def_readwrite("arrival", &report::arrival)
        .def_readonly("clock_ppm", &report::clock_ppm)
        .def_property_readonly(
            "codewords",
            [result](const report& self) {
                py::list all;
                for (const phy::codeword_result& each : self.codewords)
                    all.append(result(each.label, each.blocks, each.failures, each.sinr_db));
                return all;
            })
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
