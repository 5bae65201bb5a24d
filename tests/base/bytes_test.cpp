#include "base/bytes.h"

#include "base/checksum.h"
#include "tests/support/testing.h"

namespace base {

TEST_CASE("fields are written and read in the byte order asked for") {
  Bytes bytes;
  Writer(bytes).u48(0x0102'8304'0506);
  LittleWriter(bytes).string("hi");
  CHECK(bytes == Bytes{1, 2, 0x83, 4, 5, 6, 2, 0, 'h', 'i'});
  CHECK(Reader(bytes, "sample").u48() == 0x0102'8304'0506);
  CHECK(LittleReader(ByteView(bytes).subspan(6), "sample").string() == "hi");
}

TEST_CASE("reading past the end is an error of the reader's kind") {
  const Bytes bytes{0, 9, 'x'};
  CHECK(tests::error_message([&] { Reader(bytes, "sample").string(); }) == "sample is cut short");
  CHECK(tests::error_kind([&] { Reader(bytes, "sample", ErrorKind::invalid).u32(); }) ==
        ErrorKind::invalid);
}

TEST_CASE("a padded string always ends in a NUL") {
  Bytes bytes;
  Writer(bytes).padded_string("abcdef", 4);
  CHECK(bytes == Bytes{'a', 'b', 'c', 0});
  CHECK(Reader(bytes, "sample").padded_string(4) == "abc");
}

TEST_CASE("trailing zeros are cut wherever the last other byte is") {
  for (size_t last = 0; last < 200; ++last) {
    Bytes bytes(200);
    bytes[last] = 1;
    CHECK(without_trailing_zeros(bytes).size() == last + 1);
  }
  CHECK(all_zero(Bytes(200)));
}

TEST_CASE("crc32 gives the standard check value, in one piece or two") {
  CHECK(crc32(bytes_of("123456789")) == 0xCBF43926);
  CHECK(crc32(bytes_of("6789"), crc32(bytes_of("12345"))) == 0xCBF43926);
  CHECK(crc32({}, 7) == 7);
}

}  // namespace base
