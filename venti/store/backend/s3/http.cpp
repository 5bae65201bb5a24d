#include "venti/store/backend/s3/http.h"

#include <curl/curl.h>

#include <array>
#include <chrono>
#include <utility>

#include <fmt/format.h>

#include "base/mutex.h"

namespace venti::s3 {
namespace {

constexpr long kConnectSeconds = 10;
constexpr long kSilenceSeconds = 30;
// Far more than any object of ours, or any page of a listing.
constexpr size_t kLargestReply = 256 * base::kMiB;

using CurlHandle = std::unique_ptr<CURL, decltype(&curl_easy_cleanup)>;
using CurlHeaders = std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)>;

struct StallWatch {
  const std::atomic<bool>& is_hurried;
  curl_off_t moved_bytes = 0;
  std::chrono::steady_clock::time_point last_move = std::chrono::steady_clock::now();
};

// Anything but zero ends the request.
int watch_for_stall(void* context, curl_off_t /*to_receive*/, curl_off_t received,
                    curl_off_t /*to_send*/, curl_off_t sent) {
  StallWatch& watch = *static_cast<StallWatch*>(context);
  const auto now = std::chrono::steady_clock::now();
  if (std::exchange(watch.moved_bytes, received + sent) != received + sent) {
    watch.last_move = now;
  }
  return watch.is_hurried && now - watch.last_move > std::chrono::seconds(2) ? 1 : 0;
}

size_t append_to_reply(char* data, size_t /*one*/, size_t count, void* context) {
  base::Bytes& bytes = *static_cast<base::Bytes*>(context);
  if (bytes.size() + count > kLargestReply) {
    return 0;
  }
  base::Writer(bytes).bytes(base::bytes_of({data, count}));
  return count;
}

std::string header_of(CURL* curl, const char* name) {
  curl_header* header = nullptr;
  const bool found = curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK;
  return found ? header->value : "";
}

int64_t time_in_header(CURL* curl, const char* name) {
  return curl_getdate(header_of(curl, name).c_str(), nullptr);
}

// Zero unless the server says.
int64_t age_of_object(CURL* curl) {
  const int64_t now = time_in_header(curl, "Date");
  const int64_t modified = time_in_header(curl, "Last-Modified");
  return now < 0 || modified < 0 ? 0 : now - modified;
}

class CurlClient final : public HttpClient {
 public:
  CurlClient(const Place& place, const std::atomic<bool>& is_hurried)
      : authorities_file_(place.authorities_file), is_hurried_(is_hurried) {
    [[maybe_unused]] static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  }

  HttpReply send(const HttpRequest& request) override {
    CurlHandle handle = take_handle();
    CURL* curl = handle.get();
    const CurlHeaders headers = headers_for(request);
    HttpReply reply;
    std::array<char, CURL_ERROR_SIZE> trouble{};
    set_up(curl, request);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, append_to_reply);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &reply.object.bytes);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, trouble.data());
    StallWatch watch{is_hurried_};
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, watch_for_stall);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, &watch);

    if (const CURLcode result = curl_easy_perform(curl); result == CURLE_OK) {
      curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &reply.status);
      reply.object.age_seconds = age_of_object(curl);
      reply.region = header_of(curl, "x-amz-bucket-region");
    } else {
      reply.trouble = trouble[0] != '\0' ? trouble.data() : curl_easy_strerror(result);
      reply.is_untrusted =
          result == CURLE_PEER_FAILED_VERIFICATION || result == CURLE_SSL_CACERT_BADFILE;
    }
    curl_easy_reset(curl);
    const base::Lock lock(mutex_);
    spare_.push_back(std::move(handle));
    return reply;
  }

 private:
  CurlHandle take_handle() {
    const base::Lock lock(mutex_);
    if (spare_.empty()) {
      spare_.emplace_back(curl_easy_init(), curl_easy_cleanup);
    }
    CurlHandle handle = std::move(spare_.back());
    spare_.pop_back();
    if (!handle) {
      throw std::bad_alloc();
    }
    return handle;
  }

  static CurlHeaders headers_for(const HttpRequest& request) {
    CurlHeaders headers(nullptr, curl_slist_free_all);
    for (const auto& [name, value] : request.headers) {
      headers.reset(
          curl_slist_append(headers.release(), fmt::format("{}: {}", name, value).c_str()));
    }
    return headers;
  }

  // libcurl's defaults verify the certificate and its name, and follow no redirection.
  void set_up(CURL* curl, const HttpRequest& request) const {
    curl_easy_setopt(curl, CURLOPT_URL, request.url.c_str());
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request.method.c_str());
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, kSilenceSeconds);
    curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, static_cast<long>(256 * base::kKiB));
    curl_easy_setopt(curl, CURLOPT_UPLOAD_BUFFERSIZE, static_cast<long>(512 * base::kKiB));
    if (authorities_file_) {
      curl_easy_setopt(curl, CURLOPT_CAINFO, authorities_file_->c_str());
      curl_easy_setopt(curl, CURLOPT_CAPATH, nullptr);
    }
    if (request.method == "PUT") {
      const std::string_view body = request.body.empty() ? "" : base::text_of(request.body);
      curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(body.size()));
      // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): the size has just been given.
      curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body.data());
    }
  }

  const std::optional<std::string> authorities_file_;
  const std::atomic<bool>& is_hurried_;
  base::Mutex mutex_;
  std::vector<CurlHandle> spare_ GUARDED_BY(mutex_);
};

}  // namespace

std::unique_ptr<HttpClient> make_http_client(const Place& place,
                                             const std::atomic<bool>& is_hurried) {
  return std::make_unique<CurlClient>(place, is_hurried);
}

}  // namespace venti::s3
