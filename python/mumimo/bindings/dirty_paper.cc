// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mumimo/dpc_decoder.h>
#include <gnuradio/mumimo/dpc_encoder.h>

#include "coding/dirty_paper/dirty_paper_code.h"
#include "kernels/require.h"

#include <mutex>

namespace gr::mumimo::bindings {

using namespace py::literals;

namespace {

template <typename T>
using plain_array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// A code that threads may share. python/mumimo/dirty_paper.py checks the values.
class shared_code : public dirty_paper_config
{
public:
    shared_code(const dirty_paper_config& config, bool plain)
        : dirty_paper_config(config), d_code(coding::dirty_paper_code::make(config, plain))
    {
    }

    plain_array<double> encode(const plain_array<uint8_t>& bits,
                               const plain_array<double>& interference, double noise)
    {
        require(bits.size() == message_bits() && interference.size() == length(), "wrong sizes");
        plain_array<double> samples(length());
        run(noise, [&, out = samples.mutable_data()] {
            d_code->encode(bits.data(), interference.data(), noise, out);
        });
        return samples;
    }

    plain_array<uint8_t> decode(const plain_array<double>& samples, double noise)
    {
        require(samples.size() == length(), "wrong size");
        plain_array<uint8_t> bits(message_bits());
        run(noise, [&, out = bits.mutable_data()] { d_code->decode(samples.data(), noise, out); });
        return bits;
    }

private:
    template <class Work>
    void run(double noise, Work work)
    {
        coding::dirty_paper_code::check_noise(noise);
        const py::gil_scoped_release unlocked;
        const std::lock_guard lock(d_mutex);
        work();
    }

    std::unique_ptr<coding::dirty_paper_code> d_code;
    std::mutex d_mutex;
};

template <class Block>
void bind_codeword_block(py::module_& module, const char* name, const char* help)
{
    block_class<Block>(module, name, help)
        .def(py::init([](const shared_code& code, double noise, bool complex) {
                 return Block::make(code, noise, complex);
             }),
             "code"_a, "noise"_a, "complex"_a = false)
        .def("set_noise", &Block::set_noise, "noise"_a);
}

} // namespace

void bind_dirty_paper(py::module_& module)
{
    py::class_<shared_code>(module, "Code")
        .def(py::init([](double rate, int length, const std::string& kind, uint32_t seed,
                         std::optional<double> share, bool plain) {
            return new shared_code(dirty_paper_config(rate, length, kind, seed, share), plain);
        }))
        .def_property_readonly("rate", &shared_code::rate)
        .def_property_readonly("length", &shared_code::length)
        .def_property_readonly("kind", &shared_code::kind)
        .def_property_readonly("seed", &shared_code::seed)
        .def_property_readonly("share", &shared_code::share)
        .def_property_readonly("message_bits", &shared_code::message_bits)
        .def("_encode", &shared_code::encode)
        .def("_decode", &shared_code::decode);
    bind_codeword_block<dpc_encoder>(module, "dpc_encoder",
                                     "Bits and known interference in, samples of unit power out.");
    bind_codeword_block<dpc_decoder>(module, "dpc_decoder",
                                     "A DPC Encoder's samples, as received, in; bits out.");
}

} // namespace gr::mumimo::bindings
