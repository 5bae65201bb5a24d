#include "fossil/transfer/copy_in.h"

#include <unistd.h>

#include <ctime>
#include <optional>
#include <span>
#include <vector>

#include "base/acl.h"
#include "base/error.h"
#include "base/text.h"
#include "fossil/transfer/remote_directory.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

uint64_t total_size(const LocalFile& top, const venti::ServerFiles& server_files) {
  uint64_t total = 0;
  std::vector<LocalFile> waiting{top};
  while (!waiting.empty()) {
    const LocalFile file = std::move(waiting.back());
    waiting.pop_back();
    if (!S_ISDIR(file.status.st_mode)) {
      total += S_ISREG(file.status.st_mode) ? file.status.st_size : 0;
      continue;
    }
    try {
      const base::HostDirectory directory = file.enter();
      for (const std::string& name : directory.list()) {
        LocalFile child{directory, name};
        if (child.examine() && !server_files.has(directory, name, child.status)) {
          waiting.push_back(std::move(child));
        }
      }
    } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the copy itself will report it.
    }
  }
  return total;
}

// The elements of the copy's path.
std::vector<std::string> destination(const LocalFile& source, const RemotePosixFile& root,
                                     const std::string& path) {
  std::vector<std::string> names = base::split_path(path);
  const std::optional<RemotePosixFile> existing = find_remote(root, path);
  const bool is_directory = existing && existing->qid().is_directory();
  if (names.empty() || path.ends_with('/') || (is_directory && !S_ISDIR(source.status.st_mode))) {
    if (source.name == "-") {
      base::fail(base::ErrorKind::is_directory, "is a directory; give the file a name");
    }
    if (const std::string name = last_element(source.name); !name.empty()) {
      names.push_back(name);
    }
  }
  if (names.empty() || (names[0] != "active" && !find_remote(root, names[0]))) {
    base::fail(base::ErrorKind::read_only, "files go under /active, as in /active/NAME");
  }
  return names;
}

}  // namespace

void copy_in(Transfer& transfer, const std::string& local, const RemotePosixFile& root,
             const std::string& path, const venti::ServerFiles& server_files, Unchanged unchanged) {
  LocalFile source{{}, local};
  if (local == "-") {
    source.status.st_mode = S_IFIFO | 0644;
    source.status.st_uid = ::geteuid();
    source.status.st_gid = ::getegid();
    std::timespec_get(&source.status.st_mtim, TIME_UTC);
    source.status.st_atim = source.status.st_mtim;
  } else if (::stat(local.c_str(), &source.status) != 0) {
    base::fail_system("cannot read", local);
  } else if (server_files.has_file(source.status)) {
    transfer.progress().report(venti::ServerFiles::warning_for(local));
    return;
  } else if (transfer.progress().is_shown()) {
    transfer.progress().set_total(total_size(source, server_files));
  }
  transfer.attempt(path, [&] {
    const std::vector<std::string> names = destination(source, root, path);
    Receiver parent{root.walk("")};
    for (const std::string& name : std::span(names).first(names.size() - 1)) {
      parent.directory = ensure_directory(parent.directory, name, 0775).directory.file;
    }
    parent.gives_acl = has_remote_attribute(parent.directory, base::kDefaultAcl);
    FileSender sender(transfer, local);
    if (local == "-") {
      sender.copy_content(STDIN_FILENO, source, parent, names.back());
    } else if (S_ISFIFO(source.status.st_mode)) {
      sender.copy_content(source.open(0, local).get(), source, parent, names.back());
    } else {
      TreeSender(transfer, server_files, local, unchanged).copy_tree(source, parent, names.back());
    }
  });
  RemotePosixFile opened = root.walk("");
  opened.open({.read = true});
  opened.sync();
}

}  // namespace fossil
