#include <algorithm>
#include <stdexcept>

#include "tests/bench/load/clients.h"
#include "tests/bench/load/ninep_session.h"

namespace load {
namespace {

// One takes a few milliseconds, which a single hiccup of the host would swamp.
constexpr size_t kListings = 20;

constexpr size_t kMostSyncs = 500;
constexpr size_t kMostLookups = 20000;

// Small files under scattered names, so many to a directory.
struct Tree {
  std::string prefix;
  size_t files;
  size_t per_directory;

  std::string directory(size_t file) const { return prefix + std::to_string(file / per_directory); }

  static std::string name(size_t file) {
    return "file-" + std::to_string(static_cast<uint32_t>(file * 2654435761U));
  }
};

class NinepClient final : public Client {
 public:
  NinepClient(const std::string& address, const Settings& settings) : session_(address, settings) {}

  Work prepare(const std::string& step, const Settings& settings) override {
    const std::string name = "load." + settings.text("seed");
    if (step == "write" || step == "read") {
      return prepare_transfer(step == "write", name, settings);
    }
    Tree tree{name + ".", settings.number("files"), settings.number("perdir")};
    if (step == "fsync") {
      tree = {"sync." + tree.prefix, std::min(tree.files, kMostSyncs), tree.per_directory};
    }
    const size_t count = step == "stat" ? std::min(tree.files, kMostLookups) : tree.files;
    const std::map<std::string, std::function<void()>> steps{
        {"create", [this, tree] { create(tree, false); }},
        {"fsync", [this, tree] { create(tree, true); }},
        {"stat", [this, tree, count] { stat(tree, count); }},
    };
    if (step == "list") {
      return {static_cast<double>(tree.files * kListings), "files/s",
              [this, tree] { list_often(tree); }};
    }
    if (!steps.contains(step)) {
      throw std::runtime_error("unknown step " + step);
    }
    return {static_cast<double>(count), "files/s", steps.at(step)};
  }

 private:
  Work prepare_transfer(bool writes, const std::string& name, const Settings& settings) {
    payload_ = settings.payload();
    const size_t depth = settings.number("depth");
    if (writes) {
      return {mebibytes(payload_), "MiB/s", [this, name, depth] { write(name, depth); }};
    }
    return {mebibytes(payload_), "MiB/s", [this, name, depth] { read(name, depth); }};
  }

  void write(const std::string& name, size_t depth) {
    session_.walk({});
    session_.create(name);
    session_.write(payload_, depth);
    session_.sync();
    session_.clunk();
  }

  void read(const std::string& name, size_t depth) {
    session_.walk({name});
    session_.open();
    session_.read_and_compare(payload_, depth);
    session_.clunk();
  }

  void create(const Tree& tree, bool syncs) {
    const std::string content(4096, 'x');
    for (size_t file = 0; file < tree.files; ++file) {
      if (file % tree.per_directory == 0) {
        session_.walk({});
        session_.make_directory(tree.directory(file));
        session_.clunk();
      }
      session_.walk({tree.directory(file)});
      session_.create(Tree::name(file));
      session_.write(content, 1);
      if (syncs) {
        session_.sync();
      }
      session_.clunk();
    }
  }

  void stat(const Tree& tree, size_t count) {
    for (size_t turn = 0; turn < count; ++turn) {
      const size_t file = turn * 7919 % tree.files;
      session_.walk({tree.directory(file), Tree::name(file)});
      session_.stat();
      session_.clunk();
    }
  }

  void list_often(const Tree& tree) {
    for (size_t pass = 0; pass < kListings; ++pass) {
      list(tree);
    }
  }

  void list(const Tree& tree) {
    size_t names = 0;
    for (size_t file = 0; file < tree.files; file += tree.per_directory) {
      session_.walk({tree.directory(file)});
      session_.open();
      names += session_.list();
      session_.clunk();
    }
    if (names != tree.files) {
      throw std::runtime_error("listed " + std::to_string(names) + " names");
    }
  }

  NinepSession session_;
  std::string payload_;
};

}  // namespace

std::unique_ptr<Client> ninep_client(const std::string& address, const Settings& settings) {
  return std::make_unique<NinepClient>(address, settings);
}

}  // namespace load
