#include "venti/store/backend/s3/replies.h"

#include <algorithm>
#include <array>
#include <sstream>

// Or a header that Boost 1.74 includes for itself warns that it is out of date.
#define BOOST_BIND_GLOBAL_PLACEHOLDERS

#include <boost/property_tree/xml_parser.hpp>

#include "base/text.h"

namespace venti::s3 {
namespace {

using Xml = boost::property_tree::ptree;

// The parser recurses. Comments and the like, which could hide tags from this count, are refused.
void require_shallow(std::string_view text) {
  constexpr int kDeepest = 256;
  int depth = 0;
  for (size_t at = text.find('<'); at != std::string_view::npos; at = text.find('<', at + 1)) {
    const std::string_view tag = text.substr(at + 1, text.find_first_of("<>", at + 1) - at - 1);
    const bool is_whole =
        std::ranges::count(tag, '"') % 2 == 0 && std::ranges::count(tag, '\'') % 2 == 0;
    if (tag.starts_with('/')) {
      depth = std::max(depth - 1, 0);
    } else if (!tag.ends_with('/') && !tag.starts_with('?')) {
      ++depth;
    }
    if (depth > kDeepest || !is_whole || tag.starts_with('!') ||
        tag.starts_with('?') != tag.ends_with('?')) {
      throw boost::property_tree::ptree_error("it is not the XML that S3 sends");
    }
  }
}

Xml parse_xml(base::ByteView body) {
  require_shallow(base::text_of(body));
  std::istringstream stream{std::string(base::text_of(body))};
  Xml document;
  boost::property_tree::read_xml(stream, document);
  return document;
}

enum class Scope { request, keys, everything };

struct KnownRefusal {
  std::string_view code;
  Scope scope;
  base::ErrorKind kind;
  std::string_view explanation;
};

constexpr auto kDenied = base::ErrorKind::permission;
constexpr std::string_view kBadToken =
    "the session token is expired or wrong; renew $AWS_SESSION_TOKEN and restart, or renew the "
    "file in $AWS_SHARED_CREDENTIALS_FILE";
constexpr std::string_view kFull = "the bucket is full, or its quota is used up";

constexpr auto kKnownRefusals = std::to_array<KnownRefusal>({
    {"InvalidAccessKeyId", Scope::keys, kDenied,
     "the server does not know the access key; check $AWS_ACCESS_KEY_ID, or the profile"},
    {"SignatureDoesNotMatch", Scope::keys, kDenied,
     "the secret key is wrong; check $AWS_SECRET_ACCESS_KEY, or the profile"},
    {"ExpiredToken", Scope::keys, kDenied, kBadToken},
    {"InvalidToken", Scope::keys, kDenied, kBadToken},
    {"TokenRefreshRequired", Scope::keys, kDenied, kBadToken},
    {"AccessDenied", Scope::request, kDenied,
     "access is denied; the key must be allowed to list, get and put there, and for a reclaim to "
     "delete"},
    {"InvalidObjectState", Scope::request, kDenied,
     "an object has been moved to an offline tier; restore it, and drop the rule that moved it"},
    {"RequestTimeTooSkewed", Scope::everything, kDenied,
     "this machine's clock is too far from the server's; set the clock"},
    {"NoSuchBucket", Scope::everything, base::ErrorKind::invalid,
     "there is no such bucket; create it first"},
    {"QuotaExceeded", Scope::request, base::ErrorKind::no_space, kFull},
    {"XMinioStorageFull", Scope::request, base::ErrorKind::no_space, kFull},
    {"XMinioAdminBucketQuotaExceeded", Scope::request, base::ErrorKind::no_space, kFull},
});

// From Amazon's list of S3's errors, and its SDKs' lists of what to try again. The first four are
// for a body that was slow to arrive, or was changed on its way.
constexpr auto kPassingCodes = std::to_array<std::string_view>({"RequestTimeout",
                                                                "XAmzContentSHA256Mismatch",
                                                                "BadDigest",
                                                                "IncompleteBody",
                                                                "RequestTimeoutException",
                                                                "PriorRequestNotComplete",
                                                                "InternalError",
                                                                "ServiceUnavailable",
                                                                "OperationAborted",
                                                                "ConditionalRequestConflict",
                                                                "SlowDown",
                                                                "Throttling",
                                                                "ThrottlingException",
                                                                "ThrottledException",
                                                                "RequestThrottled",
                                                                "RequestThrottledException",
                                                                "TooManyRequests",
                                                                "TooManyRequestsException",
                                                                "RequestLimitExceeded",
                                                                "BandwidthLimitExceeded",
                                                                "LimitExceededException",
                                                                "KMS.ThrottlingException",
                                                                "KMS.KMSInternalException",
                                                                "KMS.DependencyTimeoutException",
                                                                "IDPCommunicationError"});

constexpr auto kRegionCodes =
    std::to_array<std::string_view>({"PermanentRedirect", "AuthorizationHeaderMalformed",
                                     "IllegalLocationConstraintException", "InvalidRegion"});

const KnownRefusal* known_refusal(const HttpReply& reply) {
  const auto* known = std::ranges::find(kKnownRefusals, error_code(reply), &KnownRefusal::code);
  return known != kKnownRefusals.end() ? known : nullptr;
}

bool is_word(std::string_view text) {
  constexpr size_t kLongestWord = 64;
  return text.size() <= kLongestWord && std::ranges::all_of(text, [](unsigned char letter) {
           return std::isalnum(letter) != 0 || letter == '.' || letter == '-';
         });
}

// Empty unless it is a word, since anything else may quote the credentials.
std::string word_in_error(const HttpReply& reply, const std::string& field) {
  if (!has_error_body(reply)) {
    return "";
  }
  const std::string_view body = base::text_of(reply.object.bytes);
  const std::string tag = "<" + field + ">";
  const size_t found = body.find(tag);
  const std::string_view rest =
      found == std::string_view::npos ? "" : body.substr(found + tag.size());
  const std::string_view word = rest.substr(0, rest.find('<'));
  return is_word(word) ? std::string(word) : "";
}

bool is_in_wrong_region(const HttpReply& reply) {
  return std::ranges::count(kRegionCodes, error_code(reply)) > 0;
}

bool is_redirection(const HttpReply& reply) {
  return reply.status >= 300 && reply.status < 400;
}

std::string advice_on_region(const HttpReply& reply) {
  const std::string region = !reply.region.empty() && is_word(reply.region)
                                 ? reply.region
                                 : word_in_error(reply, "Region");
  return region.empty() ? "the bucket is in another region; set $AWS_REGION"
                        : fmt::format("the bucket is in another region; set AWS_REGION={}", region);
}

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
    page.is_truncated = result.get<bool>("IsTruncated");
    page.next_token = result.get("NextContinuationToken", "");
    return page;
  } catch (const boost::property_tree::ptree_error&) {
    return std::nullopt;
  }
}

// A part of a segment may hold anything, but no whole object of ours begins as XML does.
bool has_error_body(const HttpReply& reply) {
  const std::string_view body = base::text_of(reply.object.bytes);
  const std::string_view start =
      body.substr(std::min(body.find_first_not_of(" \r\n"), body.size()));
  return reply.status != 206 && start.starts_with('<') &&
         start.substr(0, 256).find("<Error") != std::string_view::npos;
}

std::string error_code(const HttpReply& reply) {
  return word_in_error(reply, "Code");
}

bool refuses_keys(const HttpReply& reply) {
  const KnownRefusal* known = known_refusal(reply);
  return reply.status == 401 || (known != nullptr && known->scope == Scope::keys);
}

bool refuses_everything(const HttpReply& reply) {
  const KnownRefusal* known = known_refusal(reply);
  return reply.is_untrusted || refuses_keys(reply) || is_redirection(reply) ||
         is_in_wrong_region(reply) || (known != nullptr && known->scope == Scope::everything);
}

bool is_passing(const HttpReply& reply) {
  if (std::ranges::count(kPassingCodes, error_code(reply)) > 0) {
    return true;
  }
  if (known_refusal(reply) != nullptr || reply.is_untrusted) {
    return false;
  }
  // 409 is for two conditional writes at once, and 507 for a full disk.
  const long status = reply.status;
  return status == 0 || status == 408 || status == 409 || status == 429 ||
         (status >= 500 && status != 501 && status != 507) ||
         (status < 300 && has_error_body(reply));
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
  if (const KnownRefusal* known = known_refusal(reply)) {
    return error(known->kind, known->explanation);
  }
  if (is_in_wrong_region(reply) || (is_redirection(reply) && !reply.region.empty())) {
    return error(base::ErrorKind::invalid, advice_on_region(reply));
  }
  if (is_redirection(reply)) {
    return error(base::ErrorKind::invalid,
                 fmt::format("{} redirects elsewhere, and signed requests do not follow; set "
                             "$AWS_ENDPOINT_URL and $AWS_REGION to where the bucket is",
                             place.url));
  }
  const std::string code = error_code(reply);
  return error(is_passing(reply) ? base::ErrorKind::unavailable : base::ErrorKind::invalid,
               fmt::format("{} answers {} {}", place.url, reply.status,
                           code.empty() ? "and not as S3 does" : code));
}

}  // namespace venti::s3
