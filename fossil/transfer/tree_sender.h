#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fossil/transfer/batches.h"
#include "fossil/transfer/file_sender.h"
#include "fossil/transfer/hard_links.h"
#include "venti/archive/server_files.h"

namespace fossil {

enum class Unchanged { are_copied, are_skipped };

// Copies a file or a tree of the host to the server. New small files go in batches.
class TreeSender {
 public:
  TreeSender(Transfer& transfer, const venti::ServerFiles& server_files, std::string path,
             Unchanged unchanged)
      : transfer_(transfer),
        server_files_(server_files),
        unchanged_(unchanged),
        path_(std::move(path)) {}

  void copy_tree(const LocalFile& top, const Receiver& parent, const std::string& name);

 private:
  using Known = std::optional<ninep::Attributes>;

  // A directory that is being copied.
  struct Level {
    LocalFile source;
    base::HostDirectory opened;
    std::vector<std::string> names;
    Receiver copy;
    size_t path_length = 0;
    bool may_have_acl = false;
    bool takes_attributes = true;
    bool is_new = false;
    std::map<std::string, Known> existing{};
    size_t next = 0;
  };

  // Files of one directory.
  struct Batch {
    std::vector<LocalFile> files;
    BatchSize size;
    std::vector<bool> is_sent;
  };

  void copy_child(Level& level, const std::string& name);
  bool try_batch(const Level& level, const LocalFile& file);
  void copy(const LocalFile& file, const Receiver& parent, const std::string& name,
            const Known& old);
  void enter(LocalFile source, const Receiver& parent, const std::string& name);
  void send_gathered();
  void settle(const Batch& batch, const Level& level, const std::string& path);
  void leave(const Level& level, const std::string& path);

  Transfer& transfer_;
  const venti::ServerFiles& server_files_;
  const Unchanged unchanged_;
  HardLinks links_{transfer_};
  std::string path_;  // Of the file in hand.
  std::vector<std::shared_ptr<Level>> levels_;
  Known top_;  // Of the copy.

  Batch gathered_;  // For the deepest level.
  BatchQueue queue_;
};

}  // namespace fossil
