#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "venti/store/backend/s3/bucket.h"
#include "venti/store/backend/s3/place.h"
#include "venti/store/backend/s3/signature.h"

namespace venti::s3 {

struct HttpRequest {
  std::string method;
  std::string url;
  Headers headers{};
  base::ByteView body{};
};

struct HttpReply {
  long status = 0;  // Zero if there was no whole answer.
  Object object{};
  std::string trouble{};      // Why there was none.
  bool is_untrusted = false;  // The server's certificate is the reason.
  std::string region{};       // The bucket's, if the server says.
};

// Sends requests through libcurl, and keeps connections for the next. Thread-safe.
class HttpClient {
 public:
  virtual ~HttpClient() = default;

  // Tries once.
  virtual HttpReply send(const HttpRequest& request) = 0;
};

// Once `is_hurried`, which must outlive it, a request that moves no byte for two seconds fails.
// Throws `unsupported` in a build without libcurl.
std::unique_ptr<HttpClient> make_http_client(const Place& place,
                                             const std::atomic<bool>& is_hurried);

}  // namespace venti::s3
