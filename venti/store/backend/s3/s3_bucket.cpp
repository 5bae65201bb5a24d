#include "venti/store/backend/s3/s3_bucket.h"

#include <algorithm>
#include <atomic>
#include <ctime>
#include <thread>
#include <utility>

#include "base/host.h"
#include "base/mutex.h"
#include "venti/store/backend/s3/replies.h"

namespace venti::s3 {
namespace {

constexpr std::chrono::milliseconds kLongestRetryPause{4000};

// Waits longer each time, and by chance, so that throttled requests do not all come back together.
class Backoff {
 public:
  explicit Backoff(std::chrono::milliseconds first_pause) : pause_(first_pause) {}

  // Returns false instead if it has gone on for that long.
  bool wait_within(std::chrono::milliseconds patience) {
    const auto now = std::chrono::steady_clock::now();
    if (start_ == decltype(start_)()) {
      start_ = now;
    }
    if (now - start_ >= patience) {
      return false;
    }
    std::this_thread::sleep_for(pause_ / 2 + pause_ * (base::random_number() % 100) / 200);
    pause_ = std::min(2 * pause_, kLongestRetryPause);
    return true;
  }

 private:
  std::chrono::milliseconds pause_;
  std::chrono::steady_clock::time_point start_;  // Of the first wait.
};

struct Request {
  std::string method;
  std::string target;  // What follows the bucket's URL, encoded as it is to be signed.
  Headers headers{};
  base::ByteView body{};
};

// Some servers deny a key that is limited to a prefix the knowledge that an object is missing.
bool may_be_absent(const HttpReply& reply) {
  const std::string code = error_code(reply);
  return (reply.status == 404 && code == "NoSuchKey") ||
         (reply.status == 403 && code == "AccessDenied");
}

class S3Bucket final : public Bucket {
 public:
  S3Bucket(Place place, base::Log& log, Patience patience)
      : place_(std::move(place)),
        log_(log),
        patience_(patience),
        http_(make_http_client(place_, is_hurried_)),
        credentials_(place_.credentials) {}

  const std::string& name() const override { return place_.name; }
  void hurry() override { is_hurried_ = true; }

  std::string trouble() const override {
    const base::Lock lock(mutex_);
    return trouble_;
  }

  void put(const std::string& key, base::ByteView bytes) override {
    require(send({"PUT", target_of(key), {}, bytes}), {200});
  }

  bool put_if_absent(const std::string& key, base::ByteView bytes) override {
    const HttpReply reply = send({"PUT", target_of(key), {{"if-none-match", "*"}}, bytes});
    if (reply.status == 501 || error_code(reply) == "NotImplemented") {
      base::fail(base::ErrorKind::unsupported,
                 "the server of {} lacks If-None-Match, so two writers could not be kept apart; "
                 "upgrade it, or choose a provider that has conditional writes",
                 place_.name);
    }
    if (reply.status != 412) {
      require(reply, {200});
    }
    return reply.status != 412;
  }

  std::optional<Object> get(const std::string& key, std::optional<Range> range) override {
    Request request{"GET", target_of(key)};
    if (range) {
      const uint64_t last = range->offset + range->size - 1;
      request.headers["range"] = fmt::format("bytes={}-{}", range->offset, last);
    }
    std::optional<HttpReply> reply = fetch_if_listed(key, request);
    if (!reply || (range && reply->status == 416)) {
      return reply ? std::optional(Object{}) : std::nullopt;
    }
    // A server may answer a range that covers the object with the object.
    const bool is_all = !range || (range->offset == 0 && reply->object.bytes.size() <= range->size);
    require_readable(*reply, {is_all ? 200 : 206, range ? 206 : 200});
    return std::move(reply->object);
  }

  // It goes on from the last key. A token is only for a page that has none.
  std::vector<Listed> list(const std::string& start, const std::string& after) override {
    std::vector<Listed> all;
    std::string last = after.empty() ? "" : place_.prefix + after;
    for (std::string token;;) {
      const ListingPage page = list_page(start, last, token);
      for (const Listed& object : page.objects) {
        if (object.key.starts_with(place_.prefix + start)) {
          all.push_back({object.key.substr(place_.prefix.size()), object.size});
        }
      }
      if (!page.is_truncated) {
        return all;
      }
      token = page.objects.empty() ? page.next_token : "";
      last = page.objects.empty() ? last : page.objects.back().key;
    }
  }

  void remove(const std::string& key) override {
    const HttpReply reply = send({"DELETE", target_of(key)});
    if (error_code(reply) != "NoSuchKey") {
      require(reply, {200, 204});
    }
  }

 private:
  std::string target_of(const std::string& key) const {
    return "/" + percent_encoded(place_.prefix + key, "/");
  }

  // Amazon may deny an object that it has, as it does for a while after versioning is turned on.
  std::optional<HttpReply> fetch_if_listed(const std::string& key, const Request& request) {
    for (Backoff backoff(patience_.first_pause);;) {
      HttpReply reply = send(request);
      if (!may_be_absent(reply)) {
        return reply;
      }
      if (std::ranges::count(list(key, ""), key, &Listed::key) == 0) {
        return std::nullopt;
      }
      if (reply.status == 403) {
        return reply;
      }
      if (is_hurried_ || !backoff.wait_within(patience_.for_silence)) {
        base::fail(base::ErrorKind::unavailable,
                   "{}/{} is listed, but cannot be fetched; try again in a quarter of an hour",
                   place_.name, key);
      }
    }
  }

  // The parameters are signed in the order of their names.
  ListingPage list_page(const std::string& start, const std::string& after,
                        const std::string& token) {
    std::string target = "/?";
    target += token.empty() ? "" : "continuation-token=" + percent_encoded(token) + "&";
    target += "list-type=2&prefix=" + percent_encoded(place_.prefix + start);
    target += !token.empty() || after.empty() ? "" : "&start-after=" + percent_encoded(after);
    const HttpReply reply = send({"GET", target});
    require_readable(reply, {200});
    std::optional<ListingPage> page = parse_listing(reply.object.bytes);
    const auto gets_further = [&] {
      return page->objects.empty() ? !page->next_token.empty() && page->next_token != token
                                   : page->objects.back().key > after;
    };
    if (!page || (page->is_truncated && !gets_further())) {
      throw refusal(place_, reply);
    }
    return std::move(*page);
  }

  void require(const HttpReply& reply, std::initializer_list<long> statuses) const {
    if (std::ranges::count(statuses, reply.status) == 0 || has_error_body(reply)) {
      throw refusal(place_, reply);
    }
  }

  // A bucket that cannot be read is of no use.
  void require_readable(const HttpReply& reply, std::initializer_list<long> statuses) {
    if (reply.status == 403) {
      set_trouble(refusal(place_, reply).what());
    }
    require(reply, statuses);
  }

  HttpReply send(const Request& request) {
    const Sha256 digest = sha256_of(request.body);
    const Credentials used = credentials();
    HttpReply reply = send_once(request, digest, used);
    if ((refuses_keys(reply) || reply.status == 403) && renewed_credentials() != used) {
      reply = send_once(request, digest, credentials());
    }
    for (Backoff backoff(patience_.first_pause);
         is_passing(reply) && is_answering_ && !is_hurried_;) {
      if (!backoff.wait_within(reply.status == 0 ? patience_.for_silence
                                                 : patience_.for_refusals)) {
        break;
      }
      reply = send_once(request, digest, credentials());
    }
    is_answering_ = !is_passing(reply);
    if (is_passing(reply) || refuses_everything(reply)) {
      set_trouble(refusal(place_, reply).what());
    } else if (reply.status != 403) {
      set_trouble("");
    }
    return reply;
  }

  // The signature covers the body's SHA-256, which the server checks.
  HttpReply send_once(const Request& request, const Sha256& digest, const Credentials& keys) {
    const std::string url = place_.url + request.target;
    Headers headers = request.headers;
    if (request.method == "PUT") {
      headers["content-type"] = "application/octet-stream";
      // Amazon's locked buckets take no upload without this too.
      headers["x-amz-checksum-sha256"] = in_base64(digest);
    }
    headers = signed_headers({request.method, url, std::move(headers), digest}, keys,
                             place_.service.region, std::time(nullptr));
    return http_->send({request.method, url, std::move(headers), request.body});
  }

  Credentials credentials() const {
    const base::Lock lock(mutex_);
    return credentials_;
  }

  Credentials renewed_credentials() {
    const base::Lock lock(mutex_);
    try {
      credentials_ = place_.profile ? place_.profile->read() : credentials_;
    } catch (const base::Error& error) {
      // It may be half written.
      log_.info(error.what());
    }
    return credentials_;
  }

  void set_trouble(const std::string& trouble) {
    const base::Lock lock(mutex_);
    const bool was_well = std::exchange(trouble_, trouble).empty();
    if (trouble.empty() && !was_well) {
      log_.info(fmt::format("{} answers again", place_.name));
    } else if (!trouble.empty() && was_well && (has_worked_ || !is_answering_)) {
      // The first refusal is reported by whoever opens the store.
      log_.warning(trouble);
    }
    has_worked_ = has_worked_ || trouble.empty();
  }

  const Place place_;
  base::Log& log_;
  const Patience patience_;
  std::atomic<bool> is_hurried_ = false;
  const std::unique_ptr<HttpClient> http_;
  std::atomic<bool> is_answering_ = true;

  mutable base::Mutex mutex_;
  Credentials credentials_ GUARDED_BY(mutex_);
  std::string trouble_ GUARDED_BY(mutex_);
  bool has_worked_ GUARDED_BY(mutex_) = false;
};

}  // namespace

std::unique_ptr<Bucket> open_bucket(Place place, base::Log& log, Patience patience) {
  return std::make_unique<S3Bucket>(std::move(place), log, patience);
}

}  // namespace venti::s3
