#include <filesystem>

#include "base/text.h"
#include "venti/program/client.h"
#include "venti/program/store_operand.h"
#include "venti/program/subcommands.h"
#include "venti/store/reclaim/refusals.h"

namespace venti {
namespace {

struct UnpinFlags {
  std::string store;
  std::string disk;
  std::optional<std::string> host;
};

// A store has one writer, so while it is served the pin goes through its server.
void unpin_in_store(const UnpinFlags& flags, const Pin& newest) {
  try {
    unpin(*OpenedStore(flags.store, {}), newest);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::busy) {
      throw;
    }
    const std::string socket = std::filesystem::absolute(flags.store + "/socket");
    if (!flags.host && !std::filesystem::is_socket(socket)) {
      base::fail(error.kind(), "{}, or give its address with -h", error.what());
    }
    unpin(*connect(flags.host.value_or("unix!" + socket)), newest);
  }
}

std::optional<StoredDisk> pinned_disk(const OpenedStore& store, uint64_t id) {
  const RootList list = store->roots();
  const auto found = list.disks.find(id);
  const bool is_pinned = found != list.disks.end() && !found->second.is_retired();
  return is_pinned ? std::optional(found->second) : std::nullopt;
}

int run_unpin(const UnpinFlags& flags) {
  const std::optional<uint64_t> id = base::parse_number(flags.disk, 16);
  if (!id) {
    base::fail(base::ErrorKind::usage, "'{}' is no disk's id; venti pins lists them", flags.disk);
  }
  const OwnStoreOptions to_read{{.read_only = true}};
  const std::optional<StoredDisk> disk = pinned_disk({flags.store, to_read}, *id);
  if (!disk) {
    base::fail(base::ErrorKind::not_found, "{} keeps nothing for disk {}; venti pins lists the ids",
               flags.store, flags.disk);
  }
  unpin_in_store(flags, disk->newest);
  if (pinned_disk({flags.store, to_read}, *id)) {
    base::fail(base::ErrorKind::busy,
               "disk {} is still pinned: it is in use, or -h names the server of another store",
               flags.disk);
  }
  base::write_output(
      fmt::format("unpinned {}; the next reclaim frees what only it needed; scores that are not "
                  "forgotten stay\n",
                  disk_id_text(*id)));
  return base::kExitSuccess;
}

}  // namespace

void add_unpin(base::CommandLine& program) {
  const auto flags = std::make_shared<UnpinFlags>();
  base::Subcommand command = program.add("unpin", "Let go of a disk that is gone for good",
                                         "venti unpin ~/store 5f0c9a21d3b7e846");
  add_store_operand(command, flags->store);
  command.operand("DISK", flags->disk, "Its id, from venti pins");
  command.option("-h,--host", "ADDR", flags->host,
                 "The store's server, if one is running; by default STORE/socket");
  command.action([flags] { return run_unpin(*flags); });
}

}  // namespace venti
