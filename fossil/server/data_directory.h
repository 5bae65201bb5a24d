#pragma once

#include <optional>
#include <string>

#include "base/command_line.h"
#include "base/descriptor.h"
#include "base/net/socket.h"

namespace fossil {

// The folder that holds one server's disk, store, config and sockets.
class DataDirectory {
 public:
  enum class Use { read, write };

  // What -d gave, or else $FOSSILFS_DIR, or else "fossilfs" in the XDG data directory.
  explicit DataDirectory(const std::optional<std::string>& given);

  const std::string& path() const { return path_; }
  std::string disk() const { return path_ + "/disk"; }
  std::string venti() const { return path_ + "/venti"; }
  std::string config() const { return path_ + "/config"; }
  std::string endpoints() const { return path_ + "/endpoints"; }
  std::string catalogs() const { return path_ + "/catalogs"; }
  base::Address ninep_socket() const { return base::Address::unix_socket(path_ + "/9p"); }
  base::Address venti_socket() const { return base::Address::unix_socket(venti() + "/socket"); }
  base::Address console_socket() const { return base::Address::unix_socket(path_ + "/cons"); }

  // " -d DIR" for a command shown to the user, or nothing if this is the default.
  std::string flag() const;

  // Makes it, private to its owner, if it is missing. Throws unless it can be written.
  void create() const;

  // Throws, saying how to get one, unless it has a disk.
  void require_disk() const;

  // Lets other users reach the sockets that are open to them, and nothing else in it.
  void let_others_pass() const;

  // Readers share it; a writer has it alone. Nothing if someone else has it.
  std::optional<base::Descriptor> try_lock(Use use) const;
  base::Descriptor lock(Use use) const;

 private:
  std::string path_;
  bool is_default_;
};

// Nothing if no server is listening there.
std::optional<base::Socket> try_dial(const base::Address& address);

void add_directory_option(base::Subcommand& command, std::optional<std::string>& value);

}  // namespace fossil
