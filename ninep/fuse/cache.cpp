#include "ninep/fuse/cache.h"

#include <algorithm>

namespace ninep::fuse {
namespace {

// It bounds the harm of a change that the server cannot see, such as to the host's accounts.
constexpr std::chrono::hours kLongLife{1};

// With the time that a reply takes, it stays under a second.
constexpr std::chrono::milliseconds kShortLife{800};

// Fewer than the NodeTable keeps, since they keep their nodes in it.
constexpr size_t kMostFiles = 150'000;
constexpr size_t kMostAbsences = 30'000;

// A directory's name is short-lived in the kernel, so that it has to be expired only if it has
// really gone. See `expire_name`.
Cache::Life life_of_name(const Node& node, Cache::Life known_for) {
  return node.is_directory ? std::min<Cache::Life>(known_for, kShortLife) : known_for;
}

void drop_directory_names(Outdated& outdated) {
  std::erase_if(outdated.names, [](const Outdated::Name& name) { return name.is_directory; });
}

}  // namespace

std::optional<Cache::KnownAttributes> Cache::attributes(NodeId id) {
  const Clock::time_point now = Clock::now();
  const base::Lock lock(mutex_);
  const File* file = find(id);
  if (file == nullptr || now >= file->attributes_end) {
    return std::nullopt;
  }
  return KnownAttributes{file->attributes, file->attributes_end - now};
}

std::optional<Cache::KnownName> Cache::look_up(NodeId parent, const std::string& name) {
  const Clock::time_point now = Clock::now();
  const Key key{parent, name};
  const base::Lock lock(mutex_);
  if (now < doubt_end_) {
    return std::nullopt;
  }
  if (const auto found = names_.find(key); found != names_.end()) {
    const auto& [file, end] = found->second;
    if (now >= std::min(end, file->attributes_end)) {
      return std::nullopt;
    }
    return KnownName{file->node, file->attributes, life_of_name(*file->node, end - now),
                     file->attributes_end - now};
  }
  if (const auto absent = absences_.find(key); absent != absences_.end() && now < absent->second) {
    return KnownName{.life = absent->second - now};
  }
  if (const File* directory = find(parent); directory != nullptr && now < directory->complete_end) {
    return KnownName{.life = keep_absence(key)};
  }
  return std::nullopt;
}

Cache::Life Cache::note_attributes(Ticket ticket, const NodePointer& node,
                                   const Attributes& attributes) {
  const base::Lock lock(mutex_);
  return keep_attributes(is_current(ticket, node->id), node, attributes);
}

Cache::KnownName Cache::note_name(Ticket ticket, NodeId parent, const std::string& name,
                                  KnownName found) {
  const base::Lock lock(mutex_);
  const bool is_true =
      is_current(ticket, parent) && (!found.node || is_current(ticket, found.node->id));
  keep_name(is_true, {parent, name}, found);
  return found;
}

Cache::Life Cache::note_changed(Ticket ticket, const NodePointer& node,
                                const Attributes& attributes) {
  const base::Lock lock(mutex_);
  const bool is_true = is_current(ticket, node->id);
  mark_changed(node->id);
  return keep_attributes(is_true, node, attributes);
}

void Cache::note_changed(NodeId id) {
  const base::Lock lock(mutex_);
  mark_changed(id);
}

Cache::KnownName Cache::note_made(Ticket ticket, const NodeTable::Place& place, KnownName made,
                                  const std::optional<Attributes>& directory) {
  const NodeId parent = place.parent->id;
  const base::Lock lock(mutex_);
  const bool is_true = is_current(ticket, parent) && is_current(ticket, made.node->id);
  mark_changed(parent);
  if (directory) {
    keep_attributes(is_true, place.parent, *directory);
  }
  keep_name(is_true, {parent, place.name}, made);
  // Only the first try of a request knows that it has made the directory just now.
  if (File* file = find(made.node->id); file != nullptr && directory && made.node->is_directory) {
    file->complete_end = file->attributes_end;
  }
  return made;
}

void Cache::note_unknown(NodeId parent, const std::string& name) {
  const base::Lock lock(mutex_);
  mark_changed(parent);
  mark_incomplete(parent);
  take_name({parent, name});
}

void Cache::note_removed(NodeId parent, const std::string& name) {
  const base::Lock lock(mutex_);
  mark_changed(parent);
  if (const std::optional<Name> removed = take_name({parent, name})) {
    mark_changed(removed->file->node->id);
  }
}

void Cache::note_moved(const NodeTable::Place& from, const NodeTable::Place& to,
                       Occupant occupant) {
  const Key source{from.parent->id, from.name};
  const Key target{to.parent->id, to.name};
  const base::Lock lock(mutex_);
  const std::optional<Name> moved = take_name(source);
  const std::optional<Name> other = take_name(target);
  mark_changed(source.first);
  mark_changed(target.first);
  for (const std::optional<Name>& name : {moved, other}) {
    if (name) {
      mark_changed(name->file->node->id);
    }
  }
  place_moved(target, moved);
  if (occupant == Occupant::is_exchanged) {
    place_moved(source, other);
  }
}

// The kernel moves a name with the life that it has left, even if its expiry is on the way.
void Cache::place_moved(const Key& key, const std::optional<Name>& moved) {
  if (moved) {
    add_name(key, *moved);
    return;
  }
  mark_incomplete(key.first);
  if (suspensions_ == 0) {
    notifier_.expire_soon({{}, {{key.first, key.second}}});
  }
}

Outdated Cache::take_changed(const std::vector<ChangedFile>& files) {
  Outdated outdated;
  const base::Lock lock(mutex_);
  for (const ChangedFile& changed : files) {
    mark_changed(changed.path);
    mark_incomplete(changed.path);
    take_absences(changed.path, changed.path, outdated);
    if (File* file = find(changed.path)) {
      outdated.add(*file->node);
      if (changed.has_lost_name != 0) {
        take_names(*file, outdated);
      }
    }
  }
  return outdated;
}

Outdated Cache::take_all() {
  const base::Lock lock(mutex_);
  return clear();
}

void Cache::doubt() {
  const base::Lock lock(mutex_);
  doubt_end_ = Clock::now() + kShortLife;
}

Outdated Cache::suspend() {
  const base::Lock lock(mutex_);
  ++suspensions_;
  return clear();
}

void Cache::resume() {
  const base::Lock lock(mutex_);
  --suspensions_;
  last_changes_.fill(++change_count_);
}

Outdated Cache::clear() {
  Outdated outdated;
  last_changes_.fill(++change_count_);
  while (!oldest_first_.empty()) {
    take_oldest(outdated);
  }
  take_absences(0, UINT64_MAX, outdated);
  drop_directory_names(outdated);
  return outdated;
}

bool Cache::is_current(Ticket ticket, NodeId id) const {
  return last_changes_.at(id % last_changes_.size()) <= ticket;
}

// No notice would reach a twin, which does not go by its qid path.
bool Cache::may_keep(NodeId id) const {
  return suspensions_ == 0 && !NodeTable::is_twin(id);
}

Cache::File* Cache::find(NodeId id) {
  const auto found = files_.find(id);
  return found != files_.end() ? &*found->second : nullptr;
}

Cache::File& Cache::file_for(const NodePointer& node) {
  const auto [known, is_new] = files_.try_emplace(node->id);
  if (is_new) {
    known->second = oldest_first_.insert(oldest_first_.end(), File{node});
  } else {
    oldest_first_.splice(oldest_first_.end(), oldest_first_, known->second);
  }
  return *known->second;
}

void Cache::mark_changed(NodeId id) {
  last_changes_.at(id % last_changes_.size()) = ++change_count_;
  if (File* file = find(id)) {
    file->attributes_end = {};
  }
}

void Cache::mark_incomplete(NodeId id) {
  if (File* file = find(id)) {
    file->complete_end = {};
  }
}

Cache::Life Cache::keep_attributes(bool is_true, const NodePointer& node,
                                   const Attributes& attributes) {
  // The archiver empties temporary files in the past, and says nothing.
  if (!may_keep(node->id) || (attributes.qid.type & qid_type(kModeTemporary)) != 0) {
    mark_changed(node->id);
    return kShortLife;
  }
  const Clock::time_point now = Clock::now();
  // The notice of a change may be on its way, and an answer from before it too.
  if (const File* old = find(node->id);
      old != nullptr && now < old->attributes_end && old->attributes != attributes) {
    mark_changed(node->id);
  }
  if (!is_true) {
    return {};
  }
  File& file = file_for(node);
  file.attributes = attributes;
  file.attributes_end = now + kLongLife;
  trim();
  return kLongLife;
}

void Cache::keep_name(bool is_true, const Key& key, KnownName& found) {
  if (found.node) {
    found.attributes_life = keep_attributes(is_true, found.node, found.attributes);
  }
  const bool may_be_kept = may_keep(key.first) && (!found.node || may_keep(found.node->id));
  take_name(key);
  if (!may_be_kept || !is_true) {
    mark_incomplete(key.first);
    found.life = may_be_kept ? Life() : kShortLife;
  } else if (found.node) {
    add_name(key, {&file_for(found.node), Clock::now() + kLongLife});
    found.life = life_of_name(*found.node, kLongLife);
  } else {
    found.life = keep_absence(key);
  }
}

Cache::Life Cache::keep_absence(const Key& key) {
  if (absences_.size() == kMostAbsences) {
    Outdated outdated;
    take_absences(0, UINT64_MAX, outdated);
    notifier_.expire_soon(std::move(outdated));
  }
  absences_[key] = Clock::now() + kLongLife;
  return kLongLife;
}

void Cache::add_name(const Key& key, Name name) {
  name.file->names.push_back(&names_.emplace(key, name).first->first);
}

std::optional<Cache::Name> Cache::take_name(const Key& key) {
  absences_.erase(key);
  const auto found = names_.find(key);
  if (found == names_.end()) {
    return std::nullopt;
  }
  const Name name = found->second;
  std::erase(name.file->names, &found->first);
  names_.erase(found);
  return name;
}

void Cache::take_names(File& file, Outdated& outdated) {
  for (const Key* key : std::exchange(file.names, {})) {
    outdated.names.push_back({key->first, key->second, file.node->is_directory});
    mark_incomplete(key->first);
    names_.erase(names_.find(*key));
  }
}

void Cache::take_oldest(Outdated& outdated) {
  File& oldest = oldest_first_.front();
  take_names(oldest, outdated);
  outdated.add(*oldest.node);
  files_.erase(oldest.node->id);
  oldest_first_.pop_front();
}

void Cache::take_absences(NodeId first, NodeId last, Outdated& outdated) {
  auto absent = absences_.lower_bound({first, ""});
  while (absent != absences_.end() && absent->first.first <= last) {
    outdated.names.push_back({absent->first.first, absent->first.second});
    absent = absences_.erase(absent);
  }
}

// The newest stays, since the caller is not done with it.
void Cache::trim() {
  Outdated outdated;
  while (std::max(files_.size(), names_.size()) > kMostFiles && files_.size() > 1) {
    take_oldest(outdated);
  }
  if (!outdated.empty()) {
    drop_directory_names(outdated);
    notifier_.expire_soon(std::move(outdated));
  }
}

}  // namespace ninep::fuse
