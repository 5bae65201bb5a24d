#include "base/error.h"
#include "venti/store/backend/s3/http.h"

namespace venti::s3 {

std::unique_ptr<HttpClient> make_http_client(const Place& place,
                                             const std::atomic<bool>& /*is_hurried*/) {
  base::fail(base::ErrorKind::unsupported,
             "cannot use {}: this build has no libcurl; install it and build again", place.name);
}

}  // namespace venti::s3
