#include "tests/ninep/support/memory_service.h"

#include <algorithm>

namespace tests {

using base::ErrorKind;
using base::Wait;

struct MemoryService::Node {
  ninep::Stat stat;
  base::Bytes bytes{};
  std::weak_ptr<Node> parent{};
  std::map<std::string, std::shared_ptr<Node>, std::less<>> by_name{};
  std::map<uint64_t, std::shared_ptr<Node>> by_path{};
};

class MemoryService::MemoryFile final : public ninep::File {
 public:
  MemoryFile(MemoryService& service, std::shared_ptr<Node> node)
      : service_(service), node_(std::move(node)) {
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
    return found(node_);
  }

  Found create(Wait wait, std::string_view name, uint32_t permissions,
               ninep::OpenMode /*mode*/) override {
    const auto lock = service_.enter("create", wait);
    if (node_->by_name.contains(name)) {
      base::fail(ErrorKind::exists, "file already exists");
    }
    const ninep::Qid qid{ninep::qid_type(permissions), 1, ++service_.last_path_};
    const auto child = std::make_shared<Node>();
    child->stat = {0, 0, qid, permissions, 5, 6, 0, std::string(name), "adm", "sys", "adm"};
    child->parent = node_;
    node_->by_name.emplace(name, child);
    node_->by_path.emplace(qid.path, child);
    return found(child);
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
    if ((node_->stat.mode & ninep::kModeAppend) != 0) {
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
      files.push_back({child->second->stat, child->first + 1});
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
      node_->parent.lock()->by_name.erase(stat.name);
      node_->parent.lock()->by_name[*change.name] = node_;
      stat.name = *change.name;
    }
    stat.mode = change.mode.value_or(stat.mode);
    stat.mtime = change.mtime.value_or(stat.mtime);
    stat.uid = change.uid.value_or(stat.uid);
    stat.gid = change.gid.value_or(stat.gid);
    resize(change.length.value_or(stat.length));
  }

  void remove(Wait wait) override {
    const auto lock = service_.enter("remove", wait);
    if (!node_->by_name.empty()) {
      base::fail(ErrorKind::not_empty, "directory not empty");
    }
    node_->parent.lock()->by_name.erase(node_->stat.name);
    node_->parent.lock()->by_path.erase(node_->stat.qid.path);
  }

  void sync(Wait wait) override { service_.enter("sync", wait); }

 private:
  Found found(const std::shared_ptr<Node>& node) {
    return {std::make_shared<MemoryFile>(service_, node), node->stat.qid};
  }

  void resize(uint64_t length) {
    node_->bytes.resize(length);
    node_->stat.length = length;
  }

  MemoryService& service_;
  std::shared_ptr<Node> node_;
};

MemoryService::MemoryService() : root_(std::make_shared<Node>()) {
  root_->stat.qid = {ninep::qid_type(ninep::kModeDirectory), 1, 0};
  root_->stat.mode = ninep::kModeDirectory | 0777;
  root_->stat.name = "/";
  root_->parent = root_;
}

ninep::File::Found MemoryService::attach(Wait wait, std::string_view /*user*/,
                                         std::string_view tree) {
  const auto lock = enter("attach", wait);
  if (!tree.empty()) {
    base::fail(ErrorKind::not_found, "no such tree: {}", tree);
  }
  return {std::make_shared<MemoryFile>(*this, root_), root_->stat.qid};
}

void MemoryService::hold(const std::string& method) {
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
