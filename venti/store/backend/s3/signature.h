#pragma once

#include <array>
#include <map>
#include <string>

#include "base/bytes.h"
#include "venti/store/backend/s3/credentials.h"

// Amazon's Signature Version 4. libcurl can sign too, but some releases get a query wrong.
namespace venti::s3 {

using Sha256 = std::array<uint8_t, 32>;
using Headers = std::map<std::string, std::string>;  // By their names, in lower case.

Sha256 sha256_of(base::ByteView bytes);
std::string in_base64(const Sha256& digest);

// As a signature needs it.
std::string percent_encoded(std::string_view text, std::string_view also_plain = "");

struct UnsignedRequest {
  std::string method;
  std::string url;  // Encoded, and with its parameters in the order of their names.
  Headers headers;
  Sha256 body_digest;
};

// All its headers, with those that sign it.
Headers signed_headers(UnsignedRequest request, const Credentials& credentials,
                       const std::string& region, int64_t now_seconds);

}  // namespace venti::s3
