#include "venti/net/codec.h"

#include "tests/support/testing.h"

namespace venti::net {

TEST_CASE("Venti's messages have the bytes that the manual gives") {
  base::Bytes bytes;
  const base::Bytes data{'h', 'i'};
  encode_request(Version::v02,
                 {.type = RequestType::write, .tag = 7, .wire_type = 13, .data = data}, bytes);
  CHECK(bytes == base::Bytes{0, 8, 14, 7, 13, 0, 0, 0, 'h', 'i'});
  bytes.clear();
  encode_reply(Version::v04, {.tag = 9, .error = "no"}, bytes);
  CHECK(bytes == base::Bytes{0, 0, 0, 6, 1, 9, 0, 2, 'n', 'o'});
}

TEST_CASE("a read's count is two or four bytes wide under either version") {
  for (const Version version : {Version::v02, Version::v04}) {
    for (const uint32_t count : {0U, 65535U, 65536U}) {
      base::Bytes bytes;
      encode_request(version, {.type = RequestType::read, .count = count}, bytes);
      CHECK(bytes.size() == length_width(version) + (count == 65536 ? 28 : 26));
      CHECK(decode_request(version, bytes).count == count);
    }
  }
}

TEST_CASE("an error's text is short and is no format") {
  base::Bytes bytes;
  encode_reply(Version::v02, {.error = "100%\n" + std::string(500, 'x')}, bytes);
  CHECK(*decode_reply(Version::v02, bytes).error == "100??" + std::string(122, 'x'));
}

TEST_CASE("only a server's word that a block is missing means not found") {
  CHECK(kind_of_refusal("no block with score 00/0 exists") == base::ErrorKind::not_found);
  CHECK(kind_of_refusal("no such score/type") == base::ErrorKind::not_found);
  for (const char* text : {"", "i/o error", "read too small: asked for 1 need at least 2",
                           "block 00/0 is damaged: no block with score"}) {
    CHECK(base::is_io_failure(kind_of_refusal(text)));
  }
}

}  // namespace venti::net
