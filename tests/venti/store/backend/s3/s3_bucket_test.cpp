#ifdef FOSSILFS_HAVE_LIBCURL

#include "venti/store/backend/s3/s3_bucket.h"

#include <deque>
#include <map>

#include "base/host_file.h"
#include "base/net/message_server.h"
#include "base/text.h"
#include "base/worker_pool.h"
#include "tests/support/environment.h"
#include "tests/support/gateway.h"

namespace venti::s3 {
namespace {

using namespace tests;
using namespace std::chrono_literals;

// Gives the replies that it is told to, in turn, and then hangs up on every request.
class ScriptedServer {
 public:
  explicit ScriptedServer(const std::string& address = "127.0.0.1:0")
      : address_(
            server_.listen(base::Address::parse(address), [this](base::Connection& connection) {
              return std::make_unique<Conversation>(*this, connection);
            })) {}

  void will_reply(int status, const std::string& body) {
    const std::lock_guard lock(mutex_);
    replies_.push_back(
        fmt::format("HTTP/1.1 {} X\r\nContent-Length: {}\r\n\r\n{}", status, body.size(), body));
  }

  void will_be_silent() {
    const std::lock_guard lock(mutex_);
    replies_.emplace_back("H");
  }

  void will_refuse(int status, const std::string& code) {
    will_reply(status, "<Error><Code>" + code + "</Code><Message>QUOTED</Message></Error>");
  }

  std::vector<std::string> requests() const {
    const std::lock_guard lock(mutex_);
    return requests_;
  }

  std::unique_ptr<Bucket> bucket(const std::string& scheme = "http",
                                 const std::string& options = "") {
    const ScopedVariable url("AWS_ENDPOINT_URL_S3",
                             fmt::format("{}://127.0.0.1:{}", scheme, address_.port));
    const ScopedVariable key("AWS_ACCESS_KEY_ID", "KEY");
    const ScopedVariable secret("AWS_SECRET_ACCESS_KEY", "SECRET");
    const ScopedVariable token("AWS_SESSION_TOKEN", "TOKEN");
    return open_bucket(Place::of("s3://pail/a b" + options), log, {1ms, 20ms, 60s});
  }

  RecordingLog log;

 private:
  struct Conversation final : base::Protocol {
    Conversation(ScriptedServer& owner, base::Connection& link) : server(owner), connection(link) {}

    size_t message_size(base::ByteView start) const override {
      const std::string_view text = base::text_of(start);
      const size_t end = text.find("\r\n\r\n");
      if (end == std::string_view::npos) {
        return start.size() + 1;
      }
      const size_t length = text.substr(0, end).find("Content-Length: ");
      const bool has_body = length != std::string_view::npos;
      return end + 4 + (has_body ? std::stoul(std::string(text.substr(length + 16))) : 0);
    }

    void handle(base::ByteView message) override {
      const std::lock_guard lock(server.mutex_);
      server.requests_.emplace_back(base::text_of(message));
      if (server.replies_.empty()) {
        base::fail(base::ErrorKind::unavailable, "there is no more to say");
      }
      connection.send(base::bytes_of(server.replies_.front()));
      server.replies_.pop_front();
    }

    bool ready() const override { return true; }
    void abandon() override {}

    ScriptedServer& server;
    base::Connection& connection;
  };

  const ScopedVariable no_proxy_{"no_proxy", "*"};
  mutable std::mutex mutex_;
  std::deque<std::string> replies_;
  std::vector<std::string> requests_;
  base::EventLoop loop_{1};
  base::MessageServer server_{loop_, log, 16, 1};
  const base::Address address_;
};

std::string listing_of(const std::string& key, const std::string& next) {
  return fmt::format(
      "<ListBucketResult><IsTruncated>{}</IsTruncated><NextContinuationToken>{}"
      "</NextContinuationToken><Contents><Key>a b/{}</Key><Size>7</Size></Contents>"
      "</ListBucketResult>",
      !next.empty(), next, key);
}

}  // namespace

TEST_CASE("an upload is signed with its checksum, and outlasts throttling and server errors") {
  ScriptedServer server;
  server.will_refuse(503, "SlowDown");
  server.will_refuse(500, "InternalError");
  server.will_refuse(429, "");
  server.will_refuse(400, "RequestTimeout");
  server.will_refuse(400, "KMS.ThrottlingException");
  server.will_refuse(403, "SlowDown");
  server.will_refuse(200, "InternalError");
  server.will_refuse(200, "Unheard");
  server.will_reply(200, "");
  server.bucket()->put("data/x", base::bytes_of("abc"));
  REQUIRE(server.requests().size() == 9);
  const std::string request = server.requests().back();
  CHECK(request.starts_with("PUT /pail/a%20b/data/x "));
  CHECK(
      contains(request, "x-amz-content-sha256: ba7816bf8f01cfea414140de5dae2223b00361a396177a9c"));
  CHECK(contains(request, "x-amz-checksum-sha256: ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0="));
  CHECK(contains(request, "x-amz-content-sha256;x-amz-date;x-amz-security-token"));
  CHECK_FALSE(contains(request, "SECRET"));
  CHECK(request.ends_with("\r\n\r\nabc"));
}

TEST_CASE("a server that has gone is unavailable, is then tried once a call, and may come back") {
  ScriptedServer server;
  const std::unique_ptr<Bucket> bucket = server.bucket();
  CHECK(error_kind([&] { bucket->remove("x"); }) == base::ErrorKind::unavailable);
  const size_t tries = server.requests().size();
  CHECK(tries > 1);
  CHECK(contains(bucket->trouble(), "no answer"));
  CHECK(error_kind([&] { bucket->remove("x"); }) == base::ErrorKind::unavailable);
  CHECK(server.requests().size() == tries + 1);
  server.will_reply(204, "");
  bucket->remove("x");
  CHECK(bucket->trouble().empty());
  CHECK(contains(server.log.text(), "answers again"));
}

TEST_CASE("a bucket that is in a hurry gives up on a silent server, and does not try again") {
  ScriptedServer server;
  const std::unique_ptr<Bucket> bucket = server.bucket();
  server.will_be_silent();
  bucket->hurry();
  CHECK(contains(error_message([&] { bucket->remove("x"); }), "Callback aborted"));
  CHECK(server.requests().size() == 1);
}

TEST_CASE("a listing is followed through its pages, and what is none is refused") {
  ScriptedServer server;
  server.will_reply(200, listing_of("data/1", "to+ken="));
  server.will_reply(200, listing_of("data/2&amp;", ""));
  const std::vector<Listed> listed = server.bucket()->list("data/", "");
  REQUIRE(listed.size() == 2);
  CHECK(listed[1].key == "data/2&");
  CHECK(contains(server.requests().back(),
                 "?list-type=2&prefix=a%20b%2Fdata%2F&start-after=a%20b%2Fdata%2F1 "));
  server.will_reply(
      200,
      "<ListBucketResult><IsTruncated>true</IsTruncated><NextContinuationToken>to+ken=</"
      "NextContinuationToken></ListBucketResult>");
  server.will_reply(200, listing_of("data/1", ""));
  CHECK(server.bucket()->list("data/", "").size() == 1);
  CHECK(contains(server.requests().back(), "?continuation-token=to%2Bken%3D&list-type=2"));
  for (const std::string body :
       {"<html>Welcome</html>",
        "<ListBucketResult><IsTruncated>false</IsTruncated>"
        "<Contents><Key>a b/data/1</Key><Size>-1</Size></Contents></ListBucketResult>"}) {
    server.will_reply(200, body);
    CHECK(contains(error_message([&] { server.bucket()->list("data/", ""); }), "not as S3 does"));
  }
}

TEST_CASE("each refusal has its own message, which quotes nothing of the reply") {
  for (const auto& [code, cure] :
       std::map<std::string, std::string>{{"InvalidAccessKeyId", "AWS_ACCESS_KEY_ID"},
                                          {"SignatureDoesNotMatch", "AWS_SECRET_ACCESS_KEY"},
                                          {"ExpiredToken", "AWS_SESSION_TOKEN"},
                                          {"RequestTimeTooSkewed", "set the clock"},
                                          {"PermanentRedirect", "AWS_REGION"},
                                          {"NoSuchBucket", "no such bucket"}}) {
    ScriptedServer server;
    server.will_refuse(code == "NoSuchBucket" ? 404 : 403, code);
    const std::unique_ptr<Bucket> bucket = server.bucket();
    const std::string message = error_message([&] { bucket->get("x", std::nullopt); });
    CHECK(bucket->trouble() == message);
    CHECK(contains(message, cure));
    CHECK_FALSE(contains(message, "QUOTED"));
    CHECK(server.requests().size() == 1);
  }
}

TEST_CASE("a redirection, another region and a missing If-None-Match each get advice") {
  ScriptedServer server;
  server.will_reply(302, "");
  CHECK(contains(error_message([&] { server.bucket()->remove("x"); }), "redirects"));
  server.will_reply(
      400, "<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-west-1</Region></Error>");
  CHECK(contains(error_message([&] { server.bucket()->remove("x"); }), "AWS_REGION=eu-west-1"));
  server.will_refuse(501, "NotImplemented");
  CHECK(contains(error_message([&] { server.bucket()->put_if_absent("x", {}); }), "If-None-Match"));
}

TEST_CASE("only the listing says whether an object is absent") {
  for (const int status : {403, 404}) {
    ScriptedServer server;
    const std::unique_ptr<Bucket> bucket = server.bucket();
    server.will_refuse(status, status == 403 ? "AccessDenied" : "NoSuchKey");
    server.will_reply(200, listing_of("xy", ""));
    CHECK(!bucket->get("x", std::nullopt));
    CHECK(bucket->trouble().empty());
    server.will_refuse(status, status == 403 ? "AccessDenied" : "NoSuchKey");
    server.will_reply(200, listing_of("x", ""));
    server.will_reply(200, "found");
    CHECK(error_kind([&] { bucket->get("x", std::nullopt).value(); }) ==
          (status == 403 ? std::optional(base::ErrorKind::permission) : std::nullopt));
  }
}

TEST_CASE("keys come from a profile, which is read again when they expire") {
  const ScratchDirectory scratch;
  const auto write_keys = [&](const std::string& key) {
    base::replace_file(scratch / "keys",
                       "\xEF\xBB\xBF[default]\r\naws_access_key_id=NOT\r\n\r\n[ far ] # Note\r\n"
                       "AWS_Access_Key_Id = " +
                           key +
                           " ; old\r\n#aws_access_key_id=NOT\r\naws_secret_access_key\t=s/+=");
  };
  write_keys("OLD");
  const ScopedVariable file("AWS_SHARED_CREDENTIALS_FILE", scratch / "keys");
  ScriptedServer server;
  const std::unique_ptr<Bucket> bucket = server.bucket("http", "?profile=far");
  write_keys("NEW");
  server.will_refuse(400, "ExpiredToken");
  server.will_reply(204, "");
  bucket->remove("x");
  CHECK(contains(server.requests().at(0), "Credential=OLD/"));
  CHECK(contains(server.requests().at(1), "Credential=NEW/"));
  CHECK(contains(error_message([&] { server.bucket("http", "?profile=near"); }), "has no [near]"));
}

TEST_CASE("a URL's endpoint comes before the variable's, and that before the one remembered") {
  const ScopedVariable general("AWS_ENDPOINT_URL", "");
  const ScopedVariable no_endpoint("AWS_ENDPOINT_URL_S3", "");
  const ScopedVariable no_region("AWS_REGION", "");
  const ScopedVariable no_default("AWS_DEFAULT_REGION", "");
  const ScopedVariable key("AWS_ACCESS_KEY_ID", "KEY");
  const ScopedVariable secret("AWS_SECRET_ACCESS_KEY", "SECRET");
  const Service known{"http://127.0.0.1:1", "north"};
  CHECK(Place::of("s3://pail/a?b", known).service == known);
  const ScopedVariable endpoint("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:2/");
  CHECK(Place::of("s3://pail/a", known).service == Service{"http://127.0.0.1:2", "us-east-1"});
  const Place own = Place::of("s3://pail/a?region=south&endpoint=http://127.0.0.1:3", known);
  CHECK(own.service == Service{"http://127.0.0.1:3", "south"});
  CHECK(own.prefix == "a/");
  for (const char* text :
       {"s3://pail?region=", "s3://pail?region=a&key=b", "s3://pail?endpoint=http://u:p@h"}) {
    CHECK(error_kind([&] { Place::parse(text); }) == base::ErrorKind::usage);
  }
}

TEST_CASE("a range is never taken from a reply that ignores it") {
  ScriptedServer server;
  server.will_reply(200, "0123");
  CHECK(error_kind([&] { server.bucket()->get("x", Range{2, 4}); }));
}

TEST_CASE("a certificate that no known authority has signed is refused") {
  const Certificates certificates;
  const ScopedVariable credentials("FOSSILFS_TLS", certificates.of("server"));
  ScriptedServer server("tls!127.0.0.1!0");
  CHECK(contains(error_message([&] { server.bucket("https")->remove("x"); }), "AWS_CA_BUNDLE"));
  // It then gets as far as being asked for a certificate of its own.
  const ScopedVariable authority("AWS_CA_BUNDLE", certificates.of("server") + "/ca.pem");
  CHECK(error_kind([&] { server.bucket("https")->remove("x"); }) == base::ErrorKind::unavailable);
}

TEST_CASE("a URL names a bucket and a prefix, and the environment the rest") {
  CHECK(Place::parse("s3://pail//a/b/").name == "s3://pail/a/b");
  CHECK(Place::parse("s3://pail").prefix.empty());
  for (const char* text : {"s3://", "https://pail/a", "s3://key:secret@pail/a", "s3://pail/../a"}) {
    CHECK(error_kind([&] { Place::parse(text); }) == base::ErrorKind::usage);
  }
  const ScopedVariable general("AWS_ENDPOINT_URL", "");
  const ScopedVariable special("AWS_ENDPOINT_URL_S3", "");
  const ScopedVariable region("AWS_REGION", "eu-west-1");
  const ScopedVariable key("AWS_ACCESS_KEY_ID", "KEY");
  const ScopedVariable secret("AWS_SECRET_ACCESS_KEY", "SECRET");
  CHECK(Place::of("s3://pail/a").url == "https://pail.s3.eu-west-1.amazonaws.com");
  const ScopedVariable no_secret("AWS_SECRET_ACCESS_KEY", "");
  CHECK(contains(error_message([] { Place::of("s3://pail/a"); }), "AWS_SECRET_ACCESS_KEY"));
}

TEST_CASE("gateway: wrong keys and a missing bucket each get their own message") {
  if (!has_gateway()) {
    return;
  }
  RecordingLog log;
  const auto message_for = [&log](const std::string& place) {
    return error_message([&] { open_bucket(Place::of(place), log)->list("state/", ""); });
  };
  CHECK(contains(message_for("s3://absent/prefix"), "no such bucket"));
  for (const char* variable : {"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"}) {
    const ScopedVariable wrong(variable, "wrong");
    CHECK(contains(message_for(new_gateway_place()), variable));
  }
}

TEST_CASE("gateway: listings come in pages, and only the first of two conditional writes counts") {
  if (!has_gateway()) {
    return;
  }
  RecordingLog log;
  const std::unique_ptr<Bucket> bucket = open_bucket(Place::of(new_gateway_place()), log);
  base::WorkerPool(8).run_each(
      1100, [&](size_t number) { bucket->put(fmt::format("data/{:04}", number), {}); });
  CHECK(bucket->list("data/", "").size() == 1100);
  CHECK(bucket->list("data/", "data/0049").size() == 1050);
  bucket->put_if_absent("once", base::bytes_of("first"));
  bucket->put_if_absent("once", base::bytes_of("other"));
  CHECK(base::text_of(bucket->get("once", Range{1, 9}).value().bytes) == "irst");
  CHECK(bucket->get("once", Range{9, 9}).value().bytes.empty());
  CHECK_FALSE(bucket->get("never", std::nullopt));
}

}  // namespace venti::s3

#endif
