#pragma once

#include <exception>

#include "ninep/codec/codec.h"

// Errors to replies. An exception that is not a base::Error counts as `device_failed`.

namespace ninep {

base::ErrorKind kind_of(const std::exception& error);

// For 9P2000.L.
Rlerror numbered_error(const std::exception& error);

// For 9P2000, where a person will read it: the error's own message, cut to fit any message size.
Rerror verbatim_error(const std::exception& error);

// For 9P2000, where a mount will turn it into an errno: words that v9fs and 9pfuse know.
Rerror conventional_error(const std::exception& error);

}  // namespace ninep
