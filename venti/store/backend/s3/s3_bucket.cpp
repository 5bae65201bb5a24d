#include "venti/store/backend/s3/s3_bucket.h"

#include <algorithm>
#include <atomic>
#include <thread>

#include "base/host.h"
#include "venti/store/backend/s3/replies.h"

namespace venti::s3 {
namespace {

constexpr std::chrono::milliseconds kLongestRetryPause{4000};

// As a signature needs it.
std::string percent_encoded(std::string_view text, std::string_view also_plain = "") {
  std::string encoded;
  for (const char letter : text) {
    const bool is_plain = std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
                          std::string_view("-._~").find(letter) != std::string_view::npos ||
                          also_plain.find(letter) != std::string_view::npos;
    encoded +=
        is_plain ? std::string(1, letter) : fmt::format("%{:02X}", static_cast<uint8_t>(letter));
  }
  return encoded;
}

class S3Bucket final : public Bucket {
 public:
  S3Bucket(Place place, base::Log& log, Patience patience)
      : place_(std::move(place)),
        log_(log),
        patience_(patience),
        http_(make_http_client(place_, is_hurried_)) {}

  const std::string& name() const override { return place_.name; }
  bool is_reachable() const override { return is_reachable_; }
  void hurry() override { is_hurried_ = true; }

  void put(const std::string& key, base::ByteView bytes) override {
    require(send({"PUT", target_of(key), {}, bytes}), {200});
  }

  bool put_if_absent(const std::string& key, base::ByteView bytes) override {
    const HttpReply reply = send({"PUT", target_of(key), {"If-None-Match: *"}, bytes});
    require(reply, {200, 412});
    return reply.status == 200;
  }

  std::optional<Object> get(const std::string& key, std::optional<Range> range) override {
    HttpRequest request{"GET", target_of(key)};
    if (range) {
      const uint64_t last = range->offset + range->size - 1;
      request.headers.push_back(fmt::format("Range: bytes={}-{}", range->offset, last));
    }
    HttpReply reply = send(request);
    if (reply.status == 404 && error_code(reply) == "NoSuchKey") {
      return std::nullopt;
    }
    if (range && reply.status == 416) {
      return Object{};
    }
    // A server may answer a range that covers the object with the object.
    const bool is_all = !range || (range->offset == 0 && reply.object.bytes.size() <= range->size);
    require(reply, {is_all ? 200 : 206, range ? 206 : 200});
    return std::move(reply.object);
  }

  std::vector<Listed> list(const std::string& start, const std::string& after) override {
    std::vector<Listed> all;
    std::optional<std::string> token;
    do {
      ListingPage page = list_page(start, after, token);
      for (const Listed& object : page.objects) {
        if (object.key.starts_with(place_.prefix + start)) {
          all.push_back({object.key.substr(place_.prefix.size()), object.size});
        }
      }
      token = std::move(page.next_token);
    } while (token);
    return all;
  }

  void remove(const std::string& key) override {
    require(send({"DELETE", target_of(key)}), {200, 204});
  }

 private:
  std::string target_of(const std::string& key) const {
    return "/" + percent_encoded(place_.prefix + key, "/");
  }

  // The parameters are signed in the order of their names.
  ListingPage list_page(const std::string& start, const std::string& after,
                        const std::optional<std::string>& token) {
    std::string target = "/?";
    target += token ? "continuation-token=" + percent_encoded(*token) + "&" : "";
    target += "list-type=2&prefix=" + percent_encoded(place_.prefix + start);
    target +=
        token || after.empty() ? "" : "&start-after=" + percent_encoded(place_.prefix + after);
    const HttpReply reply = send({"GET", target});
    require(reply, {200});
    std::optional<ListingPage> page = parse_listing(reply.object.bytes);
    if (!page || (token && page->next_token == token)) {
      throw refusal(place_, reply);
    }
    return std::move(*page);
  }

  void require(const HttpReply& reply, std::initializer_list<long> statuses) const {
    if (std::ranges::count(statuses, reply.status) == 0) {
      throw refusal(place_, reply);
    }
  }

  HttpReply send(const HttpRequest& request) {
    HttpReply reply = http_->send(request);
    const auto first_failure = std::chrono::steady_clock::now();
    for (auto pause = patience_.first_pause; is_passing(reply) && is_reachable_ && !is_hurried_;) {
      const auto patience = reply.status == 0 ? patience_.for_silence : patience_.for_refusals;
      if (std::chrono::steady_clock::now() - first_failure >= patience) {
        break;
      }
      // By chance, so that throttled requests do not all come back together.
      std::this_thread::sleep_for(pause / 2 + pause * (base::random_number() % 100) / 200);
      pause = std::min(2 * pause, kLongestRetryPause);
      reply = http_->send(request);
    }
    note_outcome(reply);
    return reply;
  }

  void note_outcome(const HttpReply& reply) {
    const bool has_answered = !is_passing(reply);
    if (is_reachable_.exchange(has_answered) == has_answered) {
      return;
    }
    if (has_answered) {
      log_.info(fmt::format("{} answers again", place_.name));
    } else {
      log_.warning(refusal(place_, reply).what());
    }
  }

  const Place place_;
  base::Log& log_;
  const Patience patience_;
  std::atomic<bool> is_hurried_ = false;
  const std::unique_ptr<HttpClient> http_;
  std::atomic<bool> is_reachable_ = true;
};

}  // namespace

std::unique_ptr<Bucket> open_bucket(Place place, base::Log& log, Patience patience) {
  return std::make_unique<S3Bucket>(std::move(place), log, patience);
}

}  // namespace venti::s3
