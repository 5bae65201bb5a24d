#pragma once

#include "venti/store/backend/s3/http.h"

// What the XML in S3's replies says.

namespace venti::s3 {

struct ListingPage {
  std::vector<Listed> objects;
  bool is_truncated = false;
  std::string next_token;
};

// Nothing if it is no listing.
std::optional<ListingPage> parse_listing(base::ByteView body);

// Such as "NoSuchKey", or empty. The rest of an error's body may quote the credentials.
std::string error_code(const HttpReply& reply);

// Whether its body is that of an error, which S3 may send under any status.
bool has_error_body(const HttpReply& reply);

// Whether the keys are at fault, so that other keys may do.
bool refuses_keys(const HttpReply& reply);

// Whether no request at all can succeed until somebody mends something.
bool refuses_everything(const HttpReply& reply);

// Whether the same request may succeed a little later.
bool is_passing(const HttpReply& reply);

// What is wrong and what to do about it.
base::Error refusal(const Place& place, const HttpReply& reply);

}  // namespace venti::s3
