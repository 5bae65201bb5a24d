#include "base/error.h"
#include "venti/s3/http.h"

namespace venti::s3 {

std::unique_ptr<HttpClient> make_http_client(const Place& place) {
  base::fail(base::ErrorKind::unsupported,
             "cannot use {}: this build has no libcurl; install it and build again", place.name);
}

}  // namespace venti::s3
