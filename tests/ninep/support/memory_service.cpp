#include "tests/ninep/support/memory_service.h"

#include <sys/stat.h>

#include <algorithm>

namespace tests {

using base::ErrorKind;
using base::Wait;

struct MemoryService::Node {
  ninep::Stat stat;
  ninep::Attributes attributes{};  // But for the qid and size, which are in `stat`.
  std::map<std::string, std::string> extended{};
  base::Bytes bytes{};
  std::weak_ptr<Node> parent{};
  std::map<std::string, std::shared_ptr<Node>, std::less<>> by_name{};
  std::map<uint64_t, std::shared_ptr<Node>> by_path{};
};

class MemoryService::MemoryFile final : public ninep::File, public ninep::PosixFile {
 public:
  MemoryFile(MemoryService& service, std::shared_ptr<Node> node, bool appends = false)
      : service_(service), node_(std::move(node)), appends_(appends) {
    ++service_.live_files_;
  }

  ~MemoryFile() override { --service_.live_files_; }

  Found walk(Wait wait, std::string_view name) override {
    const auto lock = service_.enter("walk", wait);
    if (name == "..") {
      return found(node_->parent.lock());
    }
    if (name == "damaged") {
      base::fail(ErrorKind::damaged, "a block is damaged");
    }
    if (name == "forbidden") {
      base::fail(ErrorKind::permission, "permission denied");
    }
    const auto child = node_->by_name.find(name);
    if (child == node_->by_name.end()) {
      base::fail(ErrorKind::not_found, "file does not exist: {}", name);
    }
    return found(child->second);
  }

  Found open(Wait wait, ninep::OpenMode mode) override {
    const auto lock = service_.enter("open", wait);
    if (mode.truncate) {
      resize(0);
    }
    return found(node_, mode.append);
  }

  Found create(Wait wait, std::string_view name, uint32_t permissions,
               ninep::OpenMode /*mode*/) override {
    const auto lock = service_.enter("create", wait);
    const uint32_t type = (permissions & ninep::kModeDirectory) != 0 ? S_IFDIR : S_IFREG;
    return found(add_child(name, permissions, type | (permissions & 0777)));
  }

  size_t read(Wait wait, uint64_t offset, base::MutableByteView buffer) override {
    const auto lock = service_.enter("read", wait);
    const base::ByteView all = node_->bytes;
    const base::ByteView rest = all.subspan(std::min(offset, all.size()));
    const size_t count = std::min(rest.size(), buffer.size());
    base::copy_bytes(rest.first(count), buffer);
    return count;
  }

  void write(Wait wait, uint64_t offset, base::ByteView bytes) override {
    const auto lock = service_.enter("write", wait);
    if (appends_ || (node_->stat.mode & ninep::kModeAppend) != 0) {
      offset = node_->bytes.size();
    }
    if (offset >= base::kGiB) {
      base::fail(ErrorKind::too_large, "file too big");
    }
    resize(std::max(node_->bytes.size(), offset + bytes.size()));
    base::copy_bytes(bytes, std::span(node_->bytes).subspan(offset));
  }

  std::vector<ninep::ListedFile> list(Wait wait, uint64_t cursor) override {
    const auto lock = service_.enter("list", wait);
    std::vector<ninep::ListedFile> files;
    auto child = node_->by_path.lower_bound(cursor);
    for (; child != node_->by_path.end() && files.size() < 7; ++child) {
      files.push_back(
          {child->second->stat, child->first + 1, child->second->attributes.mode & S_IFMT});
    }
    return files;
  }

  ninep::Stat stat(Wait wait) override {
    const auto lock = service_.enter("stat", wait);
    return node_->stat;
  }

  void change_stat(Wait wait, const ninep::StatChange& change) override {
    const auto lock = service_.enter("change_stat", wait);
    ninep::Stat& stat = node_->stat;
    if (change.name) {
      relink(node_->parent.lock(), *change.name, change.replaces);
    }
    stat.mode = change.mode.value_or(stat.mode);
    stat.mtime = change.mtime.value_or(stat.mtime);
    stat.uid = change.uid.value_or(stat.uid);
    stat.gid = change.gid.value_or(stat.gid);
    resize(change.length.value_or(stat.length));
  }

  void remove(Wait wait) override {
    const auto lock = service_.enter("remove", wait);
    unlink(*node_);
  }

  void sync(Wait wait) override { service_.enter("sync", wait); }

  ninep::PosixFile& posix() override { return *this; }

  ninep::Attributes attributes(Wait wait) override {
    const auto lock = service_.enter("attributes", wait);
    ninep::Attributes result = node_->attributes;
    result.qid = node_->stat.qid;
    result.size = node_->stat.length;
    result.stored_bytes = result.size;
    return result;
  }

  void change_attributes(Wait wait, const ninep::AttributeChange& change) override {
    const auto lock = service_.enter("change_attributes", wait);
    ninep::Attributes& now = node_->attributes;
    now.mode = (now.mode & S_IFMT) | change.permissions.value_or(now.mode);
    now.uid = change.uid.value_or(now.uid);
    now.gid = change.gid.value_or(now.gid);
    now.atime = change.atime ? change.atime->to.value_or(kPresent) : now.atime;
    now.mtime = change.mtime ? change.mtime->to.value_or(kPresent) : now.mtime;
    resize(change.size.value_or(node_->stat.length));
  }

  Found make(Wait wait, const ninep::NewFile& file, std::optional<ninep::OpenMode> mode) override {
    const auto lock = service_.enter("make", wait);
    const uint32_t kind = S_ISDIR(file.mode) ? ninep::kModeDirectory : 0;
    const auto child = add_child(file.name, kind | (file.mode & 0777), file.mode);
    child->attributes.gid = file.gid;
    child->attributes.device = file.device;
    child->bytes = base::to_bytes(base::bytes_of(file.link_target));
    child->stat.length = child->bytes.size();
    return found(child, mode && mode->append);
  }

  std::string read_link(Wait wait) override {
    const auto lock = service_.enter("read_link", wait);
    if (!S_ISLNK(node_->attributes.mode)) {
      base::fail(ErrorKind::invalid, "not a link");
    }
    return std::string(base::text_of(node_->bytes));
  }

  void move(Wait wait, File& directory, std::string_view name) override {
    const auto lock = service_.enter("move", wait);
    relink(dynamic_cast<MemoryFile&>(directory).node_, std::string(name), true);
  }

  void link(Wait /*wait*/, File& /*directory*/, std::string_view /*name*/) override {
    base::fail(ErrorKind::not_permitted, "a file has only one parent");
  }

  ninep::ExtendedFile& extended() override { base::fail(ErrorKind::unsupported, "it is plain"); }

  std::map<std::string, std::string> extended_attributes(Wait wait,
                                                         std::string_view /*wanted*/) override {
    const auto lock = service_.enter("extended_attributes", wait);
    return node_->extended;
  }

  void set_extended_attribute(Wait wait, const std::string& name,
                              const std::optional<std::string>& value,
                              ninep::Existing existing) override {
    const auto lock = service_.enter("set_extended_attribute", wait);
    const bool is_there = node_->extended.contains(name);
    if (existing ==
        (is_there ? ninep::Existing::must_not_be_there : ninep::Existing::must_be_there)) {
      base::fail(is_there ? ErrorKind::exists : ErrorKind::no_attribute, "attribute {}", name);
    }
    if (value) {
      node_->extended[name] = *value;
    } else {
      node_->extended.erase(name);
    }
  }

  ninep::FileSystemSpace space(Wait wait) override {
    const auto lock = service_.enter("space", wait);
    return {8192, 1000, 600, 500};
  }

 private:
  Found found(const std::shared_ptr<Node>& node, bool appends = false) {
    return {std::make_shared<MemoryFile>(service_, node, appends), node->stat.qid};
  }

  std::shared_ptr<Node> add_child(std::string_view name, uint32_t mode, uint32_t posix_mode) {
    if (node_->by_name.contains(name)) {
      base::fail(ErrorKind::exists, "file already exists");
    }
    const ninep::Qid qid{ninep::qid_type(mode), 1, ++service_.last_path_};
    auto child = std::make_shared<Node>();
    child->stat = {0, 0, qid, mode, 5, 6, 0, std::string(name), "adm", "sys", "adm"};
    child->attributes.mode = posix_mode;
    link(node_, child);
    return child;
  }

  static void link(const std::shared_ptr<Node>& parent, const std::shared_ptr<Node>& child) {
    child->parent = parent;
    parent->by_name.emplace(child->stat.name, child);
    parent->by_path.emplace(child->stat.qid.path, child);
  }

  static void detach(const Node& node) {
    const std::shared_ptr<Node> parent = node.parent.lock();
    if (parent && parent->by_path.erase(node.stat.qid.path) != 0) {
      parent->by_name.erase(node.stat.name);
    }
  }

  static void unlink(const Node& node) {
    if (!node.by_name.empty()) {
      base::fail(ErrorKind::not_empty, "directory not empty");
    }
    detach(node);
  }

  void relink(const std::shared_ptr<Node>& parent, const std::string& name, bool replaces) {
    const auto taken = parent->by_name.find(name);
    if (taken != parent->by_name.end() && taken->second != node_) {
      if (!replaces) {
        base::fail(ErrorKind::exists, "file already exists");
      }
      const std::shared_ptr<Node> target = taken->second;
      unlink(*target);
    }
    detach(*node_);
    node_->stat.name = name;
    link(parent, node_);
  }

  void resize(uint64_t length) {
    node_->bytes.resize(length);
    node_->stat.length = length;
  }

  MemoryService& service_;
  std::shared_ptr<Node> node_;
  bool appends_;
};

MemoryService::MemoryService() : root_(std::make_shared<Node>()) {
  root_->stat.qid = {ninep::qid_type(ninep::kModeDirectory), 1, 0};
  root_->stat.mode = ninep::kModeDirectory | 0777;
  root_->attributes.mode = S_IFDIR | 0777;
  root_->stat.name = "/";
  root_->parent = root_;
}

ninep::File::Found MemoryService::attach(Wait wait, const ninep::Identity& user,
                                         std::string_view tree) {
  const auto lock = enter("attach", wait);
  last_user_ = user;
  if (!tree.empty()) {
    base::fail(ErrorKind::not_found, "no such tree: {}", tree);
  }
  return {std::make_shared<MemoryFile>(*this, root_), root_->stat.qid};
}

void MemoryService::stall(const std::string& method) {
  const std::lock_guard lock(mutex_);
  slow_.insert(method);
  holding_ = true;
}

void MemoryService::release() {
  const std::lock_guard lock(mutex_);
  holding_ = false;
  changed_.notify_all();
}

void MemoryService::await_held(size_t count) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return held_ >= count; });
}

ninep::Identity MemoryService::last_user() {
  const std::lock_guard lock(mutex_);
  return last_user_;
}

size_t MemoryService::calls(const std::string& method) {
  const std::lock_guard lock(mutex_);
  return calls_[method];
}

std::unique_lock<std::mutex> MemoryService::enter(const std::string& method, Wait wait) {
  std::unique_lock lock(mutex_);
  if (wait == Wait::no && (cold_ || slow_.contains(method))) {
    throw base::WouldWait{};
  }
  if (slow_.contains(method)) {
    ++held_;
    changed_.notify_all();
    changed_.wait(lock, [this] { return !holding_; });
    --held_;
  }
  ++calls_[method];
  return lock;
}

}  // namespace tests
