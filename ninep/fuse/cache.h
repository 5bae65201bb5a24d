#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "ninep/codec/extended_messages.h"
#include "ninep/fuse/node_table.h"
#include "ninep/fuse/notifier.h"

namespace ninep::fuse {

// The attributes, names and missing names that hold until the server says otherwise. The kernel may
// keep for long only what is in here, and whatever leaves here expires there. Thread-safe.
class Cache {
 public:
  // How long the kernel may use something without asking.
  using Life = std::chrono::duration<double>;

  // Taken before the server is asked. Its answer is kept only if no change has overtaken it.
  using Ticket = uint64_t;

  struct KnownAttributes {
    Attributes attributes;
    Life life;
  };

  struct KnownName {
    NodePointer node{};  // Null if there is no such name.
    Attributes attributes{};
    Life life{};
    Life attributes_life{};
  };

  explicit Cache(Notifier& notifier) : notifier_(notifier) {}

  Ticket ticket() const { return change_count_; }

  std::optional<KnownAttributes> attributes(NodeId id);
  std::optional<KnownName> look_up(NodeId parent, const std::string& name);

  // For what the server has said.
  Life note_attributes(Ticket ticket, const NodePointer& node, const Attributes& attributes);
  KnownName note_name(Ticket ticket, NodeId parent, const std::string& name, KnownName found);

  // For this mount's own changes, of which the kernel knows.
  Life note_changed(Ticket ticket, const NodePointer& node, const Attributes& attributes);
  void note_changed(NodeId id);
  KnownName note_made(Ticket ticket, const NodeTable::Place& place, KnownName made,
                      const std::optional<Attributes>& directory);
  void note_unknown(NodeId parent, const std::string& name);
  void note_removed(NodeId parent, const std::string& name);
  void note_moved(const NodeTable::Place& from, const NodeTable::Place& to, Occupant occupant);

  // For changes by others. These return what the caller has to expire.
  Outdated take_changed(const std::vector<ChangedFile>& files);
  Outdated take_all();

  // Something that was thought to hold does not, so for a moment it leaves lookups to the server.
  void doubt();

  // Until each `suspend` has had its `resume`, nothing is kept, and the kernel trusts an answer for
  // less than a second. It starts with one.
  Outdated suspend();
  void resume();

 private:
  using Clock = std::chrono::steady_clock;
  using Key = std::pair<NodeId, std::string>;

  struct KeyHash {
    size_t operator()(const Key& key) const { return hash_of_place(key.first, key.second); }
  };

  struct File {
    NodePointer node;
    Attributes attributes{};
    Clock::time_point attributes_end{};
    Clock::time_point complete_end{};  // Of a directory: until then, all its names are in here.
    std::vector<const Key*> names{};
  };

  struct Name {
    File* file;
    Clock::time_point end;
  };

  bool is_current(Ticket ticket, NodeId id) const REQUIRES(mutex_);
  bool may_keep(NodeId id) const REQUIRES(mutex_);
  File* find(NodeId id) REQUIRES(mutex_);
  File& file_for(const NodePointer& node) REQUIRES(mutex_);
  void mark_changed(NodeId id) REQUIRES(mutex_);
  void mark_incomplete(NodeId id) REQUIRES(mutex_);
  Life keep_attributes(bool is_true, const NodePointer& node, const Attributes& attributes)
      REQUIRES(mutex_);
  void keep_name(bool is_true, const Key& key, KnownName& found) REQUIRES(mutex_);
  Life keep_absence(const Key& key) REQUIRES(mutex_);
  void add_name(const Key& key, Name name) REQUIRES(mutex_);
  std::optional<Name> take_name(const Key& key) REQUIRES(mutex_);
  void place_moved(const Key& key, const std::optional<Name>& moved) REQUIRES(mutex_);
  void take_names(File& file, Outdated& outdated) REQUIRES(mutex_);
  void take_oldest(Outdated& outdated) REQUIRES(mutex_);
  void take_absences(NodeId first, NodeId last, Outdated& outdated) REQUIRES(mutex_);
  Outdated clear() REQUIRES(mutex_);
  void trim() REQUIRES(mutex_);

  Notifier& notifier_;
  std::atomic<Ticket> change_count_ = 0;

  base::Mutex mutex_;
  std::array<Ticket, 4096> last_changes_ GUARDED_BY(mutex_){};  // By a hash of the id.
  size_t suspensions_ GUARDED_BY(mutex_) = 1;
  Clock::time_point doubt_end_ GUARDED_BY(mutex_);
  std::list<File> oldest_first_ GUARDED_BY(mutex_);
  std::unordered_map<NodeId, std::list<File>::iterator> files_ GUARDED_BY(mutex_);
  std::unordered_map<Key, Name, KeyHash> names_ GUARDED_BY(mutex_);
  std::map<Key, Clock::time_point> absences_ GUARDED_BY(mutex_);
};

}  // namespace ninep::fuse
