#include "base/accounts.h"

#include <doctest/doctest.h>

namespace base {

TEST_CASE("accounts go by name where they have one, and else by their digits") {
  constexpr uint32_t kUnused = 3999999999;
  for (const AccountKind kind : {AccountKind::user, AccountKind::group}) {
    CHECK(account_name(kind, 0) == "root");
    CHECK(account_number(kind, "root") == 0U);
    CHECK(account_name(kind, kUnused) == "3999999999");
    CHECK(!account_number(kind, "no such account"));
  }
  CHECK(groups_of_user(0).contains(0));
  CHECK(groups_of_user(kUnused) == std::set{kUnused});
}

}  // namespace base
