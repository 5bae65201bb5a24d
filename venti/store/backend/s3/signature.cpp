#include "venti/store/backend/s3/signature.h"

#include <ctime>

#include <fmt/chrono.h>
#include <fmt/ranges.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

namespace venti::s3 {
namespace {

[[noreturn]] void fail_without_sha256() {
  base::fail(base::ErrorKind::unsupported, "this system's OpenSSL does not offer SHA-256");
}

Sha256 hmac_of(base::ByteView key, std::string_view text) {
  Sha256 digest{};
  if (HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), base::bytes_of(text).data(),
           text.size(), digest.data(), nullptr) == nullptr) {
    fail_without_sha256();
  }
  return digest;
}

std::string in_hex(const Sha256& digest) {
  return fmt::format("{:02x}", fmt::join(digest, ""));
}

struct UrlParts {
  std::string host;
  std::string path;
  std::string query;
};

UrlParts parts_of(const std::string& url) {
  const size_t host = url.find("://") + 3;
  const size_t path = url.find('/', host);
  const size_t query = std::min(url.find('?'), url.size());
  return {url.substr(host, path - host), url.substr(path, query - path),
          url.substr(std::min(query + 1, url.size()))};
}

}  // namespace

Sha256 sha256_of(base::ByteView bytes) {
  Sha256 digest{};
  if (EVP_Digest(bytes.data(), bytes.size(), digest.data(), nullptr, EVP_sha256(), nullptr) != 1) {
    fail_without_sha256();
  }
  return digest;
}

std::string in_base64(const Sha256& digest) {
  std::array<uint8_t, 2 * sizeof(Sha256)> text{};
  const int length = EVP_EncodeBlock(text.data(), digest.data(), sizeof(Sha256));
  return std::string(base::text_of(std::span(text).first(length)));
}

std::string percent_encoded(std::string_view text, std::string_view also_plain) {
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

Headers signed_headers(UnsignedRequest request, const Credentials& credentials,
                       const std::string& region, int64_t now_seconds) {
  const UrlParts url = parts_of(request.url);
  const std::string time = fmt::format("{:%Y%m%dT%H%M%SZ}", fmt::gmtime(now_seconds));
  const std::string day = time.substr(0, time.find('T'));
  Headers headers = std::move(request.headers);
  headers["host"] = url.host;
  headers["x-amz-content-sha256"] = in_hex(request.body_digest);
  headers["x-amz-date"] = time;
  if (credentials.session_token) {
    headers["x-amz-security-token"] = *credentials.session_token;
  }
  std::string lines;
  std::string names;
  for (const auto& [name, value] : headers) {
    lines += fmt::format("{}:{}\n", name, value);
    names += names.empty() ? name : ";" + name;
  }
  const std::string canonical = fmt::format("{}\n{}\n{}\n{}\n{}\n{}", request.method, url.path,
                                            url.query, lines, names, in_hex(request.body_digest));
  const std::string scope = fmt::format("{}/{}/s3/aws4_request", day, region);
  const std::string text = fmt::format("AWS4-HMAC-SHA256\n{}\n{}\n{}", time, scope,
                                       in_hex(sha256_of(base::bytes_of(canonical))));
  Sha256 key = hmac_of(base::bytes_of("AWS4" + credentials.secret), day);
  for (const std::string_view part : {region.c_str(), "s3", "aws4_request"}) {
    key = hmac_of(key, part);
  }
  headers["authorization"] =
      fmt::format("AWS4-HMAC-SHA256 Credential={}/{}, SignedHeaders={}, Signature={}",
                  credentials.key_id, scope, names, in_hex(hmac_of(key, text)));
  return headers;
}

}  // namespace venti::s3
