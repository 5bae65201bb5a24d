#include "venti/score.h"

#include <charconv>
#include <memory>

#include <openssl/evp.h>

namespace venti {

Score Score::of(base::ByteView block) {
  // Looking up the algorithm and making a context cost more than hashing a small block.
  static const std::unique_ptr<EVP_MD, void (*)(EVP_MD*)> sha1(
      EVP_MD_fetch(nullptr, "SHA1", nullptr), EVP_MD_free);
  thread_local const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context(EVP_MD_CTX_new(),
                                                                                EVP_MD_CTX_free);
  Score score;
  if (EVP_DigestInit_ex(context.get(), sha1.get(), nullptr) != 1 ||
      EVP_DigestUpdate(context.get(), block.data(), block.size()) != 1 ||
      EVP_DigestFinal_ex(context.get(), score.bytes.data(), nullptr) != 1) {
    base::fail(base::ErrorKind::unsupported, "this system's OpenSSL does not offer SHA-1");
  }
  return score;
}

std::optional<Score> Score::parse(std::string_view text) {
  if (const size_t colon = text.find(':'); colon != std::string_view::npos) {
    text.remove_prefix(colon + 1);
  }
  if (text.size() != 2 * kScoreSize) {
    return std::nullopt;
  }
  Score score;
  for (size_t i = 0; i < kScoreSize; ++i) {
    const char* digits = &text[2 * i];
    if (std::from_chars(digits, digits + 2, score.bytes[i], 16).ptr != digits + 2) {
      return std::nullopt;
    }
  }
  return score;
}

std::string Score::hex() const {
  std::string text;
  for (const uint8_t byte : bytes) {
    text += fmt::format("{:02x}", byte);
  }
  return text;
}

}  // namespace venti
