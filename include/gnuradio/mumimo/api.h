// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_mumimo_EXPORTS
#define MUMIMO_API __GR_ATTR_EXPORT
#else
#define MUMIMO_API __GR_ATTR_IMPORT
#endif
