#include "tests/fossil/simulator/workload.h"

#include "base/acl.h"
#include "fossil/file/file_ranges.h"
#include "fossil/file/posix_files.h"
#include "fossil/history/restorer.h"

namespace tests {

void Workload::step() {
  struct Choice {
    uint64_t weight;
    void (Workload::*operation)();
  };
  static constexpr auto kChoices = std::to_array<Choice>({{20, &Workload::create},
                                                          {26, &Workload::write},
                                                          {6, &Workload::move},
                                                          {8, &Workload::resize},
                                                          {4, &Workload::rename},
                                                          {2, &Workload::toggle_temporary},
                                                          {10, &Workload::remove},
                                                          {4, &Workload::use_orphan},
                                                          {2, &Workload::make_symlink},
                                                          {8, &Workload::link},
                                                          {2, &Workload::exchange},
                                                          {4, &Workload::punch},
                                                          {3, &Workload::copy_range},
                                                          {2, &Workload::set_acl},
                                                          {3, &Workload::change_as_posix},
                                                          {3, &Workload::set_attribute},
                                                          {3, &Workload::restore},
                                                          {5, &Workload::take_snapshot},
                                                          {4, &Workload::drop_snapshot}});
  uint64_t roll = below(119);
  for (const Choice& choice : kChoices) {
    if (roll < choice.weight) {
      (this->*choice.operation)();
      return;
    }
    roll -= choice.weight;
  }
}

std::optional<std::string> Workload::pick(const std::vector<std::string>& paths) {
  return paths.empty() ? std::nullopt : std::optional(paths[below(paths.size())]);
}

std::optional<std::string> Workload::pick_file() {
  return pick(model_.paths("/active", venti::kModeDirectory, 0));
}

std::string Workload::pick_directory() {
  std::vector<std::string> directories =
      model_.paths("/active", venti::kModeDirectory, venti::kModeDirectory);
  directories.insert(directories.end(), 2, "/active");
  return *pick(directories);
}

// Long names fill metadata blocks quickly, and prefixes of each other try their order.
std::string Workload::random_name() {
  const uint64_t length = 1 + below(below(4) == 0 ? 200 : 3);
  std::string name(length, static_cast<char>('a' + below(8)));
  return name;
}

// Mostly within a few blocks, and now and then past what one pointer block covers.
uint64_t Workload::random_length() {
  if (below(8) == 0) {
    return block_size_ * below(4);
  }
  return below(below(5) == 0 ? 40 * base::kKiB : 3 * block_size_);
}

void Workload::create() {
  const std::string path = pick_directory() + "/" + random_name();
  const uint32_t mode = below(4) == 0 ? venti::kModeDirectory | 0755 : 0644;
  if (!model_.contains(path)) {
    rig_.create(path, mode);
    model_.put(path, mode);
  }
}

void Workload::write() {
  if (const std::optional<std::string> path = pick_file()) {
    base::Bytes content = model_.content(*path);
    write_to(rig_.open(*path, {fossil::kMayWrite}), content);
    model_.put(*path, model_.mode(*path), std::move(content));
  }
}

void Workload::write_to(const fossil::Handle& file, base::Bytes& content) {
  const uint64_t offset = random_length();
  // Few seeds, so that blocks repeat and Venti deduplicates them.
  const base::Bytes bytes = random_bytes(1 + random_length(), below(64));
  rig_.write(file, offset, bytes);
  content.resize(std::max(content.size(), offset + bytes.size()));
  base::copy_bytes(bytes, std::span(content).subspan(offset));
}

void Workload::resize() {
  if (const std::optional<std::string> path = pick_file()) {
    base::Bytes content = model_.content(*path);
    content.resize(random_length());
    rig_.change(*path, {.size = content.size()});
    model_.put(*path, model_.mode(*path), std::move(content));
  }
}

void Workload::rename() {
  const std::optional<std::string> path = pick(model_.paths("/active", 0, 0));
  const std::string name = random_name();
  if (path && !model_.contains(parent_of(*path) + "/" + name)) {
    rig_.change(*path, {.name = name});
    model_.rename(*path, parent_of(*path) + "/" + name);
  }
}

void Workload::move() {
  const std::optional<std::string> from = pick(model_.paths("/active", 0, 0));
  const std::optional<std::string> other = pick(model_.paths("/active", 0, 0));
  if (!from || other->starts_with(*from + "/") || from == other) {
    return;
  }
  const auto is_directory = [&](const std::string& path) {
    return (model_.mode(path) & venti::kModeDirectory) != 0;
  };
  const std::string to =
      is_directory(*other) && below(3) > 0 ? *other + "/" + random_name() : *other;
  if (model_.are_one_file(to, *from) ||
      (model_.contains(to) &&
       (model_.has_children(to) || is_directory(to) != is_directory(*from)))) {
    return;
  }
  unlink_perhaps_open(to, [&] { rig_.move(*from, to); });
  model_.remove_tree(to);
  model_.rename(*from, to);
}

void Workload::toggle_temporary() {
  if (const std::optional<std::string> path = pick_file()) {
    const uint32_t mode = model_.mode(*path) ^ venti::kModeTemporary;
    rig_.change(*path, {.mode = mode});
    model_.put(*path, mode, model_.content(*path));
  }
}

void Workload::remove() {
  const std::optional<std::string> path = pick(model_.paths("/active", 0, 0));
  if (!path || model_.has_children(*path)) {
    return;
  }
  unlink_perhaps_open(*path, [&] { rig_.remove(*path); });
  model_.remove_tree(*path);
}

void Workload::unlink_perhaps_open(const std::string& path, const std::function<void()>& unlink) {
  if (!model_.contains(path) || (model_.mode(path) & venti::kModeDirectory) != 0 ||
      model_.names(path) > 1 || below(2) == 0) {
    unlink();
    return;
  }
  Orphan orphan{rig_.open(path, {fossil::kMayWrite}), model_.content(path)};
  unlink();
  orphans_.push_back(std::move(orphan));
}

void Workload::use_orphan() {
  if (orphans_.empty()) {
    return;
  }
  std::swap(orphans_[below(orphans_.size())], orphans_.back());
  Orphan& orphan = orphans_.back();
  write_to(orphan.handle, orphan.content);
  if (rig_.read(orphan.handle) != orphan.content) {
    base::fail(base::ErrorKind::damaged, "a file that was removed while open has changed");
  }
  if (below(2) == 0) {
    orphans_.pop_back();
  }
}

void Workload::make_symlink() {
  const fossil::NewPosixFile link{.name = random_name(),
                                  .mode = venti::kModeSymlink | 0777,
                                  .gid = UINT32_MAX,
                                  .link_target = random_name()};
  if (!model_.contains("/active/" + link.name)) {
    fossil::PosixFiles(rig_.files())
        .make(base::Wait::yes, rig_.posix_user(), rig_.find("/active").handle, link, std::nullopt);
    model_.put("/active/" + link.name, link.mode, base::to_bytes(base::bytes_of(link.link_target)));
  }
}

// Several fields in one operation.
void Workload::change_as_posix() {
  if (const std::optional<std::string> path = pick_file()) {
    base::Bytes content = model_.content(*path);
    content.resize(random_length());
    const uint32_t mode = model_.mode(*path) ^ 0111;
    const fossil::PosixChange change{
        .mode = mode & 0777, .size = content.size(), .mtime = fossil::PosixChange::Time{}};
    fossil::PosixFiles(rig_.files())
        .change(base::Wait::yes, rig_.posix_user(), rig_.find(*path).handle, change);
    model_.put(*path, mode, std::move(content));
  }
}

// Now and then too large for a DirEntry.
void Workload::set_attribute() {
  if (const std::optional<std::string> path = pick(model_.paths("/active", 0, 0))) {
    const bool is_large = below(3) == 0 && sets_large_attributes;
    const std::string value =
        is_large ? std::string(block_size_ + below(block_size_), 'v') : random_name().substr(0, 8);
    rig_.set_attribute(*path, "user.a", value);
    model_.set_attribute(*path, "user.a", value);
  }
}

void Workload::set_acl() {
  const uint32_t others = venti::kModeDirectory | venti::kModeSymlink;
  if (const std::optional<std::string> path = pick(model_.paths("/active", others, 0))) {
    const std::string acl = acl_naming(1000, static_cast<uint32_t>(below(8)), model_.mode(*path));
    rig_.set_attribute(*path, base::kAccessAcl, acl);
    model_.set_attribute(*path, base::kAccessAcl, acl);
  }
}

void Workload::link() {
  const std::optional<std::string> from = pick_file();
  const std::string to = pick_directory() + "/" + random_name();
  if (from && !model_.contains(to)) {
    rig_.link(*from, to);
    model_.link(*from, to);
  }
}

void Workload::exchange() {
  const std::optional<std::string> one = pick(model_.paths("/active", 0, 0));
  const std::optional<std::string> other = pick(model_.paths("/active", 0, 0));
  if (one && !one->starts_with(*other + "/") && !other->starts_with(*one + "/") && one != other) {
    rig_.move(*one, *other, fossil::Occupant::is_exchanged);
    model_.rename(*one, "/active/aside");
    model_.rename(*other, *one);
    model_.rename("/active/aside", *other);
  }
}

void Workload::punch() {
  if (const std::optional<std::string> path = pick_file()) {
    base::Bytes content = model_.content(*path);
    const uint64_t offset = random_length();
    const uint64_t length = 1 + random_length();
    rig_.punch(*path, offset, length);
    for (uint64_t at = offset; at < std::min<uint64_t>(offset + length, content.size()); ++at) {
      content[at] = 0;
    }
    model_.put(*path, model_.mode(*path), std::move(content));
  }
}

// Also from the past, whose leaves may be in Venti.
void Workload::copy_range() {
  const std::optional<std::string> from =
      pick(model_.paths("", venti::kModeDirectory | venti::kModeTemporary, 0));
  const std::optional<std::string> to = pick_file();
  if (!from || !to) {
    return;
  }
  const fossil::ByteRange range{below(2) * random_length(), 1 + 4 * random_length()};
  const uint64_t offset = below(2) == 0 ? range.offset : random_length();
  const uint64_t count = fossil::FileRanges(rig_.files())
                             .copy(base::Wait::yes, rig_.posix_user(), rig_.find(*from).handle,
                                   range, rig_.find(*to).handle, offset);
  if (count > 0) {
    base::Bytes content = model_.content(*to);
    content.resize(std::max(content.size(), offset + count));
    base::copy_bytes(base::ByteView(model_.content(*from)).subspan(range.offset, count),
                     std::span(content).subspan(offset));
    model_.put(*to, model_.mode(*to), std::move(content));
  }
}

void Workload::restore() {
  const std::optional<std::string> snapshot =
      pick(model_.paths("/snapshot", venti::kModeSnapshot, venti::kModeSnapshot));
  const std::optional<std::string> from =
      snapshot ? pick(model_.paths(*snapshot, 0, 0)) : std::nullopt;
  const std::string to = "/active/" + random_name();
  const bool would_go_inside =
      model_.contains(to) && (model_.mode(to) & venti::kModeDirectory) != 0;
  if (!restores || !from || would_go_inside) {
    return;
  }
  if (const auto saved = fossil::Restorer(rig_.system()).restore({*from, to, true}).replaced_at) {
    model_.add_snapshot(parent_of(*saved));
  }
  model_.restore(*from, to);
}

std::string Workload::pick_snapshot_source() {
  const uint64_t roll = below(6);
  if (roll == 0) {
    return pick(model_.paths("/active", venti::kModeDirectory, venti::kModeDirectory))
        .value_or("/active");
  }
  return roll == 1 ? pick(model_.paths("/snapshot", venti::kModeSnapshot, venti::kModeSnapshot))
                         .value_or("/active")
                   : "/active";
}

void Workload::take_snapshot() {
  rig_.clock.advance(static_cast<int64_t>(below(3) * below(100'000)));
  const std::string source = pick_snapshot_source();
  model_.add_snapshot(rig_.system().snapshots().take_temporary({source}).path, source);
}

void Workload::drop_snapshot() {
  const std::vector<fossil::Snapshot> all = rig_.system().snapshots().list(fossil::kSnapshotName);
  if (!all.empty()) {
    const fossil::Snapshot& chosen = all[below(all.size())];
    rig_.system().snapshots().drop(chosen);
    model_.drop_snapshot(chosen.path);
  }
}

}  // namespace tests
