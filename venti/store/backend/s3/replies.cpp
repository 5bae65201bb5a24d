#include "venti/store/backend/s3/replies.h"

#include <algorithm>
#include <sstream>

// Or a header that Boost 1.74 includes for itself warns that it is out of date.
#define BOOST_BIND_GLOBAL_PLACEHOLDERS

#include <boost/property_tree/xml_parser.hpp>

#include "base/text.h"

namespace venti::s3 {
namespace {

using Xml = boost::property_tree::ptree;

Xml parse_xml(base::ByteView body) {
  std::istringstream stream{std::string(base::text_of(body))};
  Xml document;
  boost::property_tree::read_xml(stream, document);
  return document;
}

struct KnownRefusal {
  std::string_view code;
  base::ErrorKind kind;
  std::string_view explanation;
};

constexpr std::string_view kWrongRegion = "the bucket is in another region; set $AWS_REGION";
constexpr std::string_view kBadToken =
    "the session token is expired or wrong; renew $AWS_SESSION_TOKEN";

constexpr auto kKnownRefusals = std::to_array<KnownRefusal>({
    {"InvalidAccessKeyId", base::ErrorKind::permission,
     "the server does not know the access key; check $AWS_ACCESS_KEY_ID"},
    {"SignatureDoesNotMatch", base::ErrorKind::permission,
     "the secret key is wrong; check $AWS_SECRET_ACCESS_KEY"},
    {"ExpiredToken", base::ErrorKind::permission, kBadToken},
    {"InvalidToken", base::ErrorKind::permission, kBadToken},
    {"AccessDenied", base::ErrorKind::permission,
     "access is denied; the key must be allowed to list, get, put and delete there"},
    {"RequestTimeTooSkewed", base::ErrorKind::permission,
     "this machine's clock is too far from the server's; set the clock"},
    {"NoSuchBucket", base::ErrorKind::invalid, "there is no such bucket; create it first"},
    {"PermanentRedirect", base::ErrorKind::invalid, kWrongRegion},
    {"AuthorizationHeaderMalformed", base::ErrorKind::invalid, kWrongRegion},
    {"QuotaExceeded", base::ErrorKind::no_space, "the bucket's quota is used up"},
});

}  // namespace

std::optional<ListingPage> parse_listing(base::ByteView body) {
  try {
    const Xml document = parse_xml(body);
    const Xml& result = document.get_child("ListBucketResult");
    ListingPage page;
    for (const auto& [name, child] : result) {
      if (name != "Contents") {
        continue;
      }
      const std::optional<uint64_t> size = base::parse_number(child.get<std::string>("Size"));
      if (!size) {
        return std::nullopt;
      }
      page.objects.push_back({child.get<std::string>("Key"), *size});
    }
    if (result.get<bool>("IsTruncated")) {
      page.next_token = result.get<std::string>("NextContinuationToken");
    }
    return page;
  } catch (const boost::property_tree::ptree_error&) {
    return std::nullopt;
  }
}

std::string error_code(const HttpReply& reply) {
  try {
    const auto code = parse_xml(reply.object.bytes).get<std::string>("Error.Code");
    const auto is_letter = [](unsigned char letter) { return std::isalnum(letter) != 0; };
    return std::ranges::all_of(code, is_letter) ? code : "";
  } catch (const boost::property_tree::ptree_error&) {
    return "";
  }
}

bool is_passing(const HttpReply& reply) {
  if (reply.status == 400) {
    // The body was slow to arrive, or was changed on its way.
    const std::string code = error_code(reply);
    return code == "RequestTimeout" || code == "XAmzContentSHA256Mismatch" || code == "BadDigest";
  }
  // 409 is for two conditional writes at once.
  return (reply.status == 0 && !reply.is_untrusted) || reply.status == 408 || reply.status == 409 ||
         reply.status == 429 || (reply.status >= 500 && reply.status != 501);
}

base::Error refusal(const Place& place, const HttpReply& reply) {
  const auto error = [&place](base::ErrorKind kind, std::string_view explanation) {
    return base::Error(kind, fmt::format("{}: {}", place.name, explanation));
  };
  if (reply.is_untrusted) {
    return error(base::ErrorKind::permission,
                 fmt::format("the server's certificate is not trusted ({}); name its authority's "
                             "file in $AWS_CA_BUNDLE",
                             reply.trouble));
  }
  if (reply.status == 0) {
    return error(base::ErrorKind::unavailable, "no answer: " + reply.trouble);
  }
  const std::string code = error_code(reply);
  const auto* known = std::ranges::find(kKnownRefusals, code, &KnownRefusal::code);
  if (known != kKnownRefusals.end()) {
    return error(known->kind, known->explanation);
  }
  return error(is_passing(reply) ? base::ErrorKind::unavailable : base::ErrorKind::invalid,
               fmt::format("{} answers {} {}", place.url, reply.status,
                           code.empty() ? "and not as S3 does" : code));
}

}  // namespace venti::s3
