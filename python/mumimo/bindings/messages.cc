// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/frame_tags.h"
#include "mac/frame_builder.h"

namespace gr::mumimo::bindings {

void bind_messages(py::module_& module)
{
    // GNU Radio's own bindings go through a list of integers, at a hundredth of the speed.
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
    // The symbol under a key of its metadata, if there is one.
    module.def("pdu_word", [](const pmt::pmt_t& message, const std::string& key) {
        if (!pmt::is_pdu(message) || pmt::is_null(pmt::car(message)))
            return std::string();
        const pmt::pmt_t word = pmt::dict_ref(pmt::car(message), pmt::mp(key), pmt::PMT_NIL);
        return pmt::is_symbol(word) ? pmt::symbol_to_string(word) : std::string();
    });
    module.def("plan_message", &blocks::wrap<mac::frame_order>);
}

} // namespace gr::mumimo::bindings
