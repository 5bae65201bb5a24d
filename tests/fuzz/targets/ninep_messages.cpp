// The input is what a client sends, in either dialect. Each request is served by a real file
// system.

#include <sys/stat.h>

#include "fossil/export/ninep_service.h"
#include "ninep/codec/codec.h"
#include "ninep/codec/fields.h"
#include "ninep/codec/text.h"
#include "ninep/server/session.h"
#include "tests/fossil/support/rig.h"
#include "tests/fuzz/targets/table.h"

namespace fuzz {
namespace {

constexpr size_t kMostRequests = 64;

ninep::Reply serve(ninep::Session& session, ninep::Service& service, ninep::Request request,
                   base::Bytes& buffer) {
  if (const auto* version = std::get_if<ninep::Tversion>(&request)) {
    return session.negotiate(*version);
  }
  if (std::holds_alternative<ninep::Tflush>(request)) {
    return ninep::Rflush{};
  }
  ninep::Operation operation = session.admit(std::move(request));
  if (std::optional<ninep::Reply> reply = session.answer(operation)) {
    return *reply;
  }
  if (const uint32_t* count = ninep::read_count(operation.request)) {
    buffer.resize(*count);
    operation.read_buffer = buffer;
  }
  ninep::Reply reply = ninep::Rerror{};
  try {
    reply = ninep::perform(operation, service, base::Wait::yes);
  } catch (const base::Error& error) {
    base::invariant(error.kind() != base::ErrorKind::damaged, "no request damages the file system");
  }
  session.complete(operation);
  return reply;
}

base::Bytes conversation(const std::vector<ninep::Request>& requests) {
  base::Bytes all;
  for (const ninep::Request& request : requests) {
    base::Bytes head;
    const base::ByteView data = ninep::encode(1, request, head);
    base::Writer(all).bytes(head);
    base::Writer(all).bytes(data);
  }
  return all;
}

}  // namespace

void run_ninep_messages(base::ByteView input) {
  static const tests::Devices empty = tests::Devices::formatted(4 * base::kMiB, 1024);
  tests::Rig rig(empty.after_process_death());
  fossil::Exports exports(std::make_shared<ninep::ChangeFeed>());
  exports.add(std::make_shared<fossil::Export>(fossil::Export{"main", rig.system()}));
  fossil::Users users(exports);
  fossil::NinepService service(exports, users, "fuzz", {}, {"fuzz", 0});
  ninep::Session session({}, {}, std::make_shared<ninep::LockTable>());
  for (size_t count = 0; input.size() >= ninep::kHeaderSize && count < kMostRequests; ++count) {
    const base::ByteView message = input.first(
        ninep::announced_size(input, std::min<size_t>(input.size(), session.message_size())));
    input = input.subspan(message.size());
    // A client decodes too.
    if (message[4] % 2 == 1) {
      ninep::describe(0, ninep::decode_reply(message));
      continue;
    }
    const ninep::Request request = ninep::decode_request(message);
    ninep::describe(0, request);
    // After a refusal the session goes on.
    tests::error_kind([&] {
      base::Bytes buffer;
      base::Bytes head;
      ninep::encode(0, serve(session, service, request, buffer), head);
    });
  }
  base::invariant(rig.problems().empty(), "the file system stays sound");
}

Seeds ninep_message_seeds() {
  using namespace ninep;
  const base::ByteView data = base::bytes_of("text");
  Twstat rename{1, encode_stat_change({.name = "new", .length = 2})};
  base::Bytes stored;
  append_entry(StoredFile{{}, "whole", base::bytes_of("text")}, stored);
  return {conversation({Tversion{8192, "9P2000"}, Tattach{0, kNoFid, "adm", "main"},
                        Twalk{0, 1, {"active"}}, Tcreate{1, "file", 0644, 2}, Twrite{1, 5000, data},
                        Tread{1, 0, 100}, Tstat{1}, rename, Twalk{0, 2, {"active", "..", "active"}},
                        Topen{2, 0}, Tread{2, 0, 500}, Tflush{1}, Tremove{1}, Tclunk{2}}),
          conversation({Tversion{8192, "9P2000.L"},
                        Tattach{0, kNoFid, "", "", 0},
                        Tmkdir{0, "d", 0755, 0},
                        Twalk{0, 1, {"d"}},
                        Tlcreate{1, "file", 2, 0644, 0},
                        Twrite{1, 0, data},
                        Tsymlink{0, "link", "target", 0},
                        Tmknod{0, "fifo", S_IFIFO | 0644, 0, 0, 0},
                        Tgetattr{1, 0x7FF},
                        Tsetattr{1},
                        Tlock{1},
                        Tgetlock{1},
                        Twalk{1, 2, {}},
                        Txattrcreate{2, "user.a", 4, 0},
                        Twrite{2, 0, data},
                        Tclunk{2},
                        Txattrwalk{1, 3, ""},
                        Tread{3, 0, 100},
                        Trename{1, 0, "moved"},
                        Trenameat{0, "link", 0, "moved"},
                        Twalk{0, 4, {}},
                        Tlopen{4, 0},
                        Treaddir{4, 0, 500},
                        Twalk{0, 5, {"moved"}},
                        Treadlink{5},
                        Tunlinkat{0, "d", 0x200},
                        Tfsync{1},
                        Tstatfs{0}}),
          conversation({Tversion{8192, "9P2000.L.fossilfs"},
                        Tmount{0, "", "", 0},
                        Tmake{0, 1, "file", 2, S_IFREG | 0644},
                        Tput{1, 5000, 1, data},
                        Tmake{0, 2, "", 2, S_IFREG | 0644},
                        Tcopy{2, 0, 1, 0, 9000},
                        Tlink{0, 2, "copy"},
                        Tlink{0, 1, "link"},
                        Tlookup{0, 3, "link"},
                        Topenas{3, 4, 2},
                        Tallocate{4, 3, 100, 6000},
                        Tseek{4, 0, 1},
                        Tchange{{4}},
                        Tmove{{0, "link", 0, "copy"}, 2},
                        Tlocate{0, 5},
                        Tlist{0, 0, 4096},
                        Tstore{0, stored},
                        Tfetch{0, 4096, {{"whole"}, {"absent"}}},
                        Tlock{4, 1, kLockFlagFlock},
                        Tunlinkat{0, "file", 0}})};
}

}  // namespace fuzz
