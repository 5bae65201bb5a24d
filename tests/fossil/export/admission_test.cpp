#include <sys/stat.h>
#include <sys/syscall.h>

#include "fossil/export/listeners.h"
#include "ninep/client/client.h"
#include "ninep/client/posix_client.h"
#include "tests/fossil/support/rig.h"
#include "tests/support/environment.h"

namespace fossil {
namespace {

constexpr uid_t kOtherUid = 54321;
constexpr const char* kRefused = "refused";

enum class Way { own_socket, others_socket, tcp, tls };

struct AdmissionRow {
  Way way;
  ListenerSettings listener;
  ninep::Identity claim;
  const char* becomes;
  const char* tree = "main/active";
};

const ListenerSettings kPlain{};
const ListenerSettings kTrusting{.waivers = {.trusts_names = true}};
const ListenerSettings kAdmitsNone{.admits_none = true};
const ListenerSettings kOpen{.open_to_others = true};

const std::vector<AdmissionRow> kAdmissions{
    {Way::own_socket, kPlain, {"bob"}, "bob"},
    {Way::own_socket, kPlain, {"", 777, true}, "777"},
    {Way::own_socket, kPlain, {""}, "none"},
    {Way::own_socket, kPlain, {"bob"}, "bob", "!main/active"},
    {Way::others_socket, kPlain, {"54321"}, kRefused},
    {Way::others_socket, kOpen, {"54321"}, "54321"},
    {Way::others_socket, kOpen, {"", kOtherUid, true}, "54321"},
    {Way::others_socket, kOpen, {"bob"}, kRefused},
    {Way::others_socket, kOpen, {"54321", 0, true}, kRefused},
    {Way::others_socket, kOpen, {"54321"}, kRefused, "!main/active"},
    {Way::tcp, kPlain, {"bob"}, kRefused},
    {Way::tcp, kPlain, {"none"}, kRefused},
    {Way::tcp, kPlain, {"", 0, true}, kRefused},
    {Way::tcp, kAdmitsNone, {"bob"}, "none"},
    {Way::tcp, kAdmitsNone, {"root", 0, true}, "none"},
    {Way::tcp, kTrusting, {"bob"}, "bob"},
    {Way::tcp, kTrusting, {"bob"}, kRefused, "!main/active"},
    {Way::tcp, kPlain, {"bob"}, "bob", "trusting/active"},
    {Way::tls, kPlain, {"alice"}, "alice"},
    {Way::tls, kPlain, {"", 0, true}, "alice"},
    {Way::tls, kPlain, {"bob"}, kRefused},
    {Way::tls, kPlain, {"bob"}, kRefused, "trusting/active"},
    {Way::tls, kPlain, {"alice"}, kRefused, "!main/active"},
    {Way::tls, kAdmitsNone, {"none"}, "none"},
    {Way::tls, kTrusting, {"bob"}, "bob"}};

struct Admitting {
  Admitting() {
    ::chmod(scratch.path().c_str(), 0711);
    rig.change("/active", {.mode = venti::kModeDirectory | 0777});
    rig.put("/active/private", base::bytes_of("text"), 0600);
    listeners.exports().add(
        std::make_shared<Export>(Export{"trusting", rig.system(), {.trusts_names = true}}));
  }

  base::Socket connect(Way way, const ListenerSettings& settings) {
    if (way == Way::tcp || way == Way::tls) {
      std::optional<tests::ScopedVariable> credentials(std::in_place, "FOSSILFS_TLS",
                                                       certificates.of("server"));
      const base::Address address = listeners.add(
          {way == Way::tls ? base::Network::tls : base::Network::tcp, "127.0.0.1"}, settings);
      credentials.emplace("FOSSILFS_TLS", certificates.of("alice"));
      return base::dial(address);
    }
    const base::Address address =
        listeners.add(base::Address::unix_socket(scratch / std::to_string(++serial)), settings);
    // The system call, unlike the library's, changes this thread alone.
    const uid_t own = ::geteuid();
    ::syscall(SYS_setresuid, -1, way == Way::others_socket ? kOtherUid : own, -1);
    const auto restore = [own](void* /*unused*/) { ::syscall(SYS_setresuid, -1, own, -1); };
    const std::unique_ptr<void, decltype(restore)> restorer(this, restore);
    return base::dial(address);
  }

  // The owner of a file that the client makes.
  std::string outcome(const AdmissionRow& row) {
    const std::string name = std::to_string(++serial);
    const std::optional<base::ErrorKind> error = tests::error_kind([&] {
      if (row.claim.is_posix) {
        ninep::PosixClient(connect(row.way, row.listener))
            .attach(row.claim.name, row.claim.uid, row.tree)
            .make({name, S_IFREG | 0644});
      } else {
        ninep::Client(connect(row.way, row.listener))
            .attach(row.claim.name, row.tree)
            .create(name, 0644, {});
      }
    });
    return error == base::ErrorKind::permission ? kRefused
                                                : rig.find("/active/" + name).status.entry.uid;
  }

  tests::ScratchDirectory scratch;
  tests::Certificates certificates;
  tests::Rig rig;
  base::EventLoop loop{1};
  Listeners listeners{loop, rig.system()};
  int serial = 0;
};

}  // namespace

TEST_CASE_FIXTURE(Admitting, "who can be whom on each kind of listener") {
  for (size_t index = 0; index < kAdmissions.size(); ++index) {
    CAPTURE(index);
    if (kAdmissions[index].way == Way::others_socket && ::geteuid() != 0) {
      tests::skip("run the tests as root");
    } else {
      CHECK(outcome(kAdmissions[index]) == kAdmissions[index].becomes);
    }
  }
  CHECK(tests::contains(
      tests::error_message([&] { ninep::Client(connect(Way::tcp, kPlain)).attach("bob", ""); }),
      "--trust-names"));
}

TEST_CASE_FIXTURE(Admitting,
                  "-P waives the mode bits and -W the owner, each alone, in both dialects") {
  for (const Waivers waivers :
       {Waivers{true, false, false}, {true, true, false}, {true, false, true}}) {
    const ninep::RemoteFile plain = ninep::Client(connect(Way::tcp, {waivers})).attach("bob", "");
    const auto posix = ninep::PosixClient(connect(Way::tcp, {waivers})).attach("", 777, "");
    CHECK(!tests::error_kind([&] { plain.walk("private").open({.read = true}); }) ==
          waivers.ignores_modes);
    CHECK(!tests::error_kind([&] { posix.walk("private").open({.read = true}); }) ==
          waivers.ignores_modes);
    CHECK(!tests::error_kind([&] { plain.walk("private").change_stat({.uid = "bob"}); }) ==
          waivers.changes_owners);
    CHECK(!tests::error_kind([&] { posix.walk("private").change_attributes({.uid = 777}); }) ==
          waivers.changes_owners);
  }
}

TEST_CASE_FIXTURE(
    Admitting,
    "a certified user owns only their own files, sees them as theirs, and takes no group") {
  const auto stranger =
      ninep::PosixClient(connect(Way::tcp, kTrusting)).attach("no-such-account", std::nullopt, "");
  stranger.make({"theirs", S_IFREG | 0600});
  const auto alice = ninep::PosixClient(connect(Way::tls, kPlain)).attach("", 1234, "");
  CHECK(tests::error_kind([&] { alice.walk("theirs").open({.read = true}); }) ==
        base::ErrorKind::permission);

  const ninep::RemotePosixFile file =
      alice.create({"hers", S_IFREG | 02755, 0}, {.read = true, .write = true});
  CHECK(file.attributes().uid == 1234);
  CHECK(file.attributes().gid != 0);
  CHECK((file.attributes().mode & S_ISGID) == 0);
  const base::Bytes bytes = tests::random_bytes(5 * base::kMiB + 1, 1);
  base::Bytes back(bytes.size());
  file.write(0, bytes);
  file.read(0, back);
  CHECK(back == bytes);
}

TEST_CASE("trusting names draws a warning only where strangers could come") {
  for (const char* address : {"tcp!*!564", "192.0.2.1:564", "tcp!127.example.org!564"}) {
    CHECK(warning_about_trusting(base::Address::parse(address)));
  }
  for (const char* address : {"127.0.0.1:564", "[::1]:564", "tls!*!564", "/run/socket"}) {
    CHECK(!warning_about_trusting(base::Address::parse(address)));
  }
}

TEST_CASE_FIXTURE(Admitting, "a certificate cannot name a local user by number") {
  const base::Peer peer{.certified_name = "0"};
  const ninep::Identity claim{"", 0, true};
  const Waivers none;
  CHECK(tests::error_kind([&] {
          admit(base::Wait::yes, {peer, kPlain, none, claim, false}, listeners.users());
        }) == base::ErrorKind::permission);
}

}  // namespace fossil
