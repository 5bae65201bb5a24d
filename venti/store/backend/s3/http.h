#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "venti/store/backend/s3/bucket.h"
#include "venti/store/backend/s3/place.h"

namespace venti::s3 {

struct HttpRequest {
  std::string method;
  std::string target;  // What follows the bucket's URL, encoded as it is to be signed.
  std::vector<std::string> headers{};
  base::ByteView body{};
};

struct HttpReply {
  long status = 0;  // Zero if there was no whole answer.
  Object object{};
  std::string trouble{};      // Why there was none.
  bool is_untrusted = false;  // The server's certificate is the reason.
};

// Sends signed requests through libcurl, and keeps connections for the next. Thread-safe.
class HttpClient {
 public:
  virtual ~HttpClient() = default;

  // Tries once. The signature covers the body's SHA-256, which the server checks.
  virtual HttpReply send(const HttpRequest& request) = 0;
};

// Once `is_hurried`, which must outlive it, a request that moves no byte for two seconds fails.
// Throws `unsupported` in a build without libcurl.
std::unique_ptr<HttpClient> make_http_client(const Place& place,
                                             const std::atomic<bool>& is_hurried);

}  // namespace venti::s3
