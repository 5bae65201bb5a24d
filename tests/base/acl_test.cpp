#include "base/acl.h"

#include "base/file_attributes.h"
#include "tests/support/host_files.h"
#include "tests/support/testing.h"

namespace base {
namespace {

using Tag = Acl::Tag;

// Of mode 7, `mask`, `others`.
Acl acl_naming(Acl::Entry named, uint32_t group, uint32_t mask, uint32_t others) {
  std::vector<Acl::Entry> entries{
      {Tag::owner, 7}, {Tag::owning_group, group}, {Tag::mask, mask}, {Tag::others, others}};
  entries.insert(entries.begin() + (named.tag == Tag::user ? 1 : 2), named);
  return Acl(entries);
}

}  // namespace

TEST_CASE("an ACL has Linux's bytes") {
  const std::string value(
      "\2\0\0\0\1\0\6\0\xff\xff\xff\xff\4\0\4\0\xff\xff\xff\xff\x20\0\0\0\xff\xff\xff\xff", 28);
  CHECK(Acl::decode(value).mode() == 0640);
  CHECK(Acl::decode(value).encode() == value);
  CHECK_FALSE(Acl::decode(value).says_more_than_mode());
}

TEST_CASE("a malformed ACL is refused") {
  const std::string good = tests::acl_for_one_user().encode();
  for (size_t size = 0; size < good.size(); ++size) {
    CHECK(tests::error_kind([&] { Acl::decode(good.substr(0, size)); }) == ErrorKind::invalid);
  }
  const std::vector<std::vector<Acl::Entry>> wrong{
      {{Tag::owning_group, 0}, {Tag::owner, 0}, {Tag::others, 0}},
      {{Tag::owner, 8}, {Tag::owning_group, 0}, {Tag::others, 0}},
      {{Tag::owner, 0}, {Tag::user, 0, 1}, {Tag::owning_group, 0}, {Tag::others, 0}},
      {{Tag::owner, 0}, {Tag::owning_group, 0}, {Tag::others, 0}, {Tag{0x40}, 0}}};
  for (const std::vector<Acl::Entry>& entries : wrong) {
    CHECK(tests::error_kind([&] { Acl(entries).encode(); }) == ErrorKind::invalid);
  }
}

TEST_CASE("chmod changes an ACL's mask, not its owning group") {
  const Acl changed = tests::acl_for_one_user().with_mode(0750);
  CHECK(changed.mode() == 0750);
  CHECK(changed.safe_mode() == 0700);
}

TEST_CASE("the safe mode gives nobody more than the ACL does") {
  CHECK(acl_naming({Tag::user, 7, 1}, 5, 7, 5).safe_mode() == 0755);
  CHECK(acl_naming({Tag::user, 0, 1}, 5, 7, 5).safe_mode() == 0700);
  CHECK(acl_naming({Tag::group, 0, 1}, 5, 7, 5).safe_mode() == 0750);
  CHECK(acl_naming({Tag::user, 7, 1}, 7, 4, 7).safe_mode() == 0744);
  CHECK(mode_without_acl(02660, {{kAccessAcl, tests::acl_for_one_user().encode()}}) == 02600);
  CHECK(mode_without_acl(0666, {{kAccessAcl, "nonsense"}}) == 0600);
}

TEST_CASE("an ACL's entry for somebody counts through the mask, and in place of the others'") {
  const auto is_named = [](const Acl::Entry& entry) { return entry.id == 1; };
  const auto is_nobody = [](const Acl::Entry& /*entry*/) { return false; };
  for (const Tag tag : {Tag::user, Tag::group}) {
    const Acl acl = acl_naming({tag, 6, 1}, 0, 4, 7);
    CHECK(acl.grants(4, 7, is_named));
    CHECK_FALSE(acl.grants(2, 7, is_named));
    CHECK(acl.grants(2, 7, is_nobody));
    CHECK_FALSE(acl.grants(4, 0, is_nobody));
  }
}

}  // namespace base
