#include "ninep/codec/codec.h"

#include <random>

#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using base::Bytes;
using tests::encoded;

Stat sample_stat() {
  return {1, 2, {3, 4, 5}, 6, 7, 8, 9, "n", "u", "g", "m"};
}

std::vector<Request> sample_requests() {
  return {Tversion{8192, "9P2000"},
          Tauth{1, "u", "t"},
          Tattach{1, 2, "u", "t"},
          Tflush{3},
          Twalk{1, 2, {"a", "bc"}},
          Topen{1, 2},
          Tcreate{1, "n", 0644, 2},
          Tread{1, 2, 3},
          Twrite{1, 2, base::bytes_of("data")},
          Tclunk{1},
          Tremove{1},
          Tstat{1},
          Twstat{1, sample_stat()},
          Tstatfs{1},
          Tlopen{1, 2},
          Tlcreate{1, "n", 2, 3, 4},
          Tsymlink{1, "n", "t", 2},
          Tmknod{1, "n", 2, 3, 4, 5},
          Trename{1, 2, "n"},
          Treadlink{1},
          Tgetattr{1, 2},
          Tsetattr{1, 2, 3, 4, 5, 6, {7, 8}, {9, 10}},
          Txattrwalk{1, 2, "n"},
          Txattrcreate{1, "n", 2, 3},
          Treaddir{1, 2, 3},
          Tfsync{1, 2},
          Tlock{1, 2, 3, {4, 5, 6, "c"}},
          Tgetlock{1, 2, {3, 4, 5, "c"}},
          Tlink{1, 2, "n"},
          Tmkdir{1, "n", 2, 3},
          Trenameat{1, "a", 2, "b"},
          Tunlinkat{1, "n", 2}};
}

}  // namespace

TEST_CASE("messages have the bytes that the manual gives") {
  CHECK(encoded(0x0102, Twalk{3, 4, {"ab"}}) ==
        Bytes{21, 0, 0, 0, 110, 2, 1, 3, 0, 0, 0, 4, 0, 0, 0, 1, 0, 2, 0, 'a', 'b'});
  CHECK(encoded(1, Rread{base::bytes_of("x")}) == Bytes{12, 0, 0, 0, 117, 1, 0, 1, 0, 0, 0, 'x'});
  CHECK(encoded(1, Rstat{sample_stat()}) ==
        Bytes{62, 0, 0, 0, 125, 1, 0, 53, 0, 51, 0,   1, 0, 2,   0, 0, 0,   3, 4, 0,  0,
              0,  5, 0, 0, 0,   0, 0, 0,  0, 6,  0,   0, 0, 7,   0, 0, 0,   8, 0, 0,  0,
              9,  0, 0, 0, 0,   0, 0, 0,  1, 0,  'n', 1, 0, 'u', 1, 0, 'g', 1, 0, 'm'});
}

TEST_CASE("the messages of 9P2000.L have the layouts that Linux expects") {
  CHECK(encoded(1, Rlerror{2}) == Bytes{11, 0, 0, 0, 7, 1, 0, 2, 0, 0, 0});
  CHECK(encoded(1, Tattach{2, 3, "", "", 4}) ==
        Bytes{23, 0, 0, 0, 104, 1, 0, 2, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0});
  CHECK(encoded(1, Rgetattr{}).size() == 160);
  CHECK(encoded(1, Tsetattr{}).size() == 67);
  CHECK(encoded(1, Rstatfs{}).size() == 67);
  CHECK(encoded(1, Tlock{}).size() == 38);
}

TEST_CASE("every request decodes to itself, and not when cut short or padded") {
  for (const Request& request : sample_requests()) {
    Bytes bytes = encoded(7, request);
    CHECK(decode_request(bytes).index() == request.index());
    CHECK(encoded(decode_tag(bytes), decode_request(bytes)) == bytes);
    for (size_t size = 0; size < bytes.size(); ++size) {
      CHECK(tests::error_kind([&] { decode_request(std::span(bytes).first(size)); }) ==
            base::ErrorKind::invalid);
    }
    CHECK(tests::error_kind([&] { decode_reply(bytes); }) == base::ErrorKind::invalid);
    bytes.push_back(0);
    CHECK(tests::error_kind([&] { decode_request(bytes); }) == base::ErrorKind::invalid);
  }
}

TEST_CASE("a damaged request is either refused or understood exactly") {
  std::mt19937_64 random(1);
  const std::vector<Request> requests = sample_requests();
  for (int round = 0; round < 5000; ++round) {
    Bytes bytes = encoded(7, requests[random() % requests.size()]);
    bytes[kSizeFieldSize + random() % (bytes.size() - kSizeFieldSize)] = random() % 128;
    Bytes again;
    const auto kind =
        tests::error_kind([&] { again = encoded(decode_tag(bytes), decode_request(bytes)); });
    CHECK((kind ? kind == base::ErrorKind::invalid : again == bytes));
  }
}

TEST_CASE("strings hold no NUL, and an entry fits its length field") {
  const Bytes bytes = encoded(1, Twalk{1, 2, {std::string("a\0b", 3)}});
  CHECK(tests::error_kind([&] { decode_request(bytes); }) == base::ErrorKind::invalid);
  const Stat huge{.name = std::string(40'000, 'n'), .uid = std::string(40'000, 'u')};
  CHECK(tests::error_kind([&] { entry_size(huge); }) == base::ErrorKind::too_large);
}

}  // namespace ninep
