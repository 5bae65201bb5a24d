#include "base/file_device.h"

#include "tests/support/testing.h"

namespace base {

TEST_CASE("a file device gathers more parts than one system call takes") {
  const tests::ScratchDirectory scratch;
  const auto device = open_file_device(scratch / "disk", Access::create);
  const Bytes bytes = tests::random_bytes(3000 * 7, 1);
  std::vector<ByteView> parts;
  for (size_t offset = 0; offset < bytes.size(); offset += 7) {
    parts.push_back(ByteView(bytes).subspan(offset, 7));
  }
  device->write_parts(5, parts);
  device->barrier();
  CHECK(device->size() == bytes.size() + 5);
  CHECK(device->read_bytes(5, bytes.size()) == bytes);
  CHECK(tests::error_kind([&] { device->read_bytes(6, bytes.size()); }) == ErrorKind::damaged);
}

TEST_CASE("a file device has one writer at a time") {
  const tests::ScratchDirectory scratch;
  const std::string path = scratch / "disk";
  CHECK(tests::error_kind([&] { open_file_device(path, Access::write); }) == ErrorKind::not_found);
  const auto first = open_file_device(path, Access::create);
  CHECK(tests::error_kind([&] { open_file_device(path, Access::write); }) == ErrorKind::busy);
  CHECK(open_file_device(path, Access::read)->size() == 0);
}

}  // namespace base
