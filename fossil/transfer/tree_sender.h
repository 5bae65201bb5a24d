#pragma once

#include <future>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/worker_pool.h"
#include "fossil/transfer/file_sender.h"
#include "fossil/transfer/hard_links.h"
#include "venti/archive/server_files.h"

namespace fossil {

enum class Unchanged { are_copied, are_skipped };

// Copies a file or a tree of the host to the server. New small files go in batches, of which one is
// on its way while the next is read.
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
  struct Parcel {
    std::shared_ptr<Level> level;
    std::string path;
    std::vector<ninep::RemotePosixFile::WholeFile> files;
    bool is_last = false;
    std::future<void> sent{};
  };

  void copy_child(Level& level, const std::string& name);
  bool try_batch(const Level& level, const LocalFile& file);
  void copy(const LocalFile& file, const Receiver& parent, const std::string& name,
            const Known& old);
  void enter(LocalFile source, const Receiver& parent, const std::string& name);
  void send_parcel(bool is_last);
  void settle_parcel();
  void leave(const Level& level, const std::string& path);

  Transfer& transfer_;
  const venti::ServerFiles& server_files_;
  const Unchanged unchanged_;
  HardLinks links_{transfer_};
  std::string path_;  // Of the file in hand.
  std::vector<std::shared_ptr<Level>> levels_;
  Known top_;  // Of the copy.

  Batch batch_;
  std::vector<ninep::RemotePosixFile::WholeFile> gathered_;  // For the deepest level.
  std::optional<Parcel> on_its_way_;
  base::WorkerPool courier_{1};
};

}  // namespace fossil
