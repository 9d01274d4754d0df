// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels alone, for the benchmark.
#include "bindings.h"

#include "coding/ldpc_decoder.h"
#include "coding/ldpc_encoder.h"
#include "kernels/dispatch.h"
#include "kernels/peak.h"
#include "kernels/require.h"
#include "phy/spatial/precoding.h"

namespace gr::mumimo::bindings {

namespace {

template <class T>
using exact_array = py::array_t<T, py::array::c_style>;

/// pybind11's own check of an array's type would take a third as long as the product.
bool holds_rows(const py::array& values)
{
    return values.ndim() == 2 && values.dtype().char_() == 'F' && values.strides(1) == sizeof(cf);
}

void precode(const phy::precoding& weights, const py::array& in, py::array& out)
{
    if (!holds_rows(in) || !holds_rows(out) || in.shape(1) != out.shape(1) ||
        weights.has_common() || static_cast<size_t>(in.shape(0)) != weights.streams() ||
        static_cast<size_t>(out.shape(0)) != weights.antennas())
        throw std::invalid_argument(
            "the arrays must be complex64 [stream, sample] and [antenna, sample]");
    std::array<const cf*, link_config::max_tx_antennas> streams{};
    std::array<cf*, link_config::max_tx_antennas> antennas{};
    for (py::ssize_t j = 0; j < in.shape(0); ++j)
        streams[j] = static_cast<const cf*>(in.data(j));
    for (py::ssize_t t = 0; t < out.shape(0); ++t)
        antennas[t] = static_cast<cf*>(out.mutable_data(t));
    weights.apply_forward(streams.data(), antennas.data(), in.shape(1), 0);
}

exact_array<uint8_t> ldpc_encode(int graph, const exact_array<uint8_t>& bits, size_t sent)
{
    require(bits.ndim() == 2, "bits must be [block, bit]");
    const coding::ldpc_code code(graph, bits.shape(1));
    coding::ldpc_encoder encoder;
    exact_array<uint8_t> out({static_cast<size_t>(bits.shape(0)), sent});
    for (py::ssize_t n = 0; n < bits.shape(0); ++n)
        encoder.encode(code, bits.data(n), out.mutable_data(n), sent);
    return out;
}

/// It never stops early. Returns the beliefs in the information bits.
exact_array<int8_t> ldpc_decode(int graph, const exact_array<int8_t>& llrs, size_t info_bits,
                                int iterations)
{
    require(llrs.ndim() == 2, "llrs must be [block, bit]");
    const coding::ldpc_code code(graph, info_bits);
    coding::ldpc_decoder decoder;
    exact_array<int8_t> out({static_cast<size_t>(llrs.shape(0)), info_bits});
    for (py::ssize_t n = 0; n < llrs.shape(0); ++n) {
        decoder.load(code, llrs.data(n), llrs.shape(1));
        for (int done = 0; done < iterations; ++done)
            decoder.iterate();
        decoder.info_beliefs(out.mutable_data(n));
    }
    return out;
}

} // namespace

void bind_kernels(py::module_& module)
{
    module.def("instruction_sets", &kernels::instruction_sets);
    module.def("multiply_add", &kernels::multiply_add);
    py::class_<phy::precoding>(module, "Weights").def(py::init([](const complex_array& forward) {
        require(forward.ndim() == 3, "forward must have the shape [tone, tx, stream]");
        return phy::precoding(forward.shape(1), forward.shape(2), forward.shape(0),
                              flattened(forward), {}, {});
    }));
    module.def("precode", &precode);
    module.def("ldpc_encode", &ldpc_encode);
    module.def("ldpc_decode", &ldpc_decode);
}

} // namespace gr::mumimo::bindings
