#include "fossil/transfer/remote_directory.h"

#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/host_file.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

// `make` is given the name that the file has for now.
void place_under_name(const RemotePosixFile& directory, const std::string& name,
                      const std::function<void(const std::string&)>& make,
                      const std::function<void()>& fill) {
  std::string new_name = name;
  try {
    make(new_name);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::exists) {
      throw;
    }
    new_name = base::partial_file_name();
    make(new_name);
  }
  try {
    fill();
    if (new_name != name) {
      directory.rename(new_name, directory, name);
    }
  } catch (const base::Error&) {
    directory.unlink(new_name);
    throw;
  }
}

EnsuredDirectory existing_directory(RemotePosixFile::Found found, const std::string& name) {
  if (!found.file.qid().is_directory()) {
    base::fail(base::ErrorKind::not_directory, "{} is there already, and is not a directory", name);
  }
  return {std::move(found)};
}

}  // namespace

std::optional<RemotePosixFile> find_remote(const RemotePosixFile& directory,
                                           const std::string& path) {
  try {
    return directory.walk(path);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    return std::nullopt;
  }
}

EnsuredDirectory make_directory(const RemotePosixFile& parent, const std::string& name,
                                uint32_t permissions) {
  try {
    return {parent.make_and_find({name, S_IFDIR | permissions, ::getegid()}, std::nullopt), true};
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::exists) {
      throw;
    }
    return existing_directory(parent.look_up(name), name);
  }
}

EnsuredDirectory ensure_directory(const RemotePosixFile& parent, const std::string& name,
                                  uint32_t permissions) {
  std::optional<RemotePosixFile::Found> existing = parent.find(name);
  return existing ? existing_directory(std::move(*existing), name)
                  : make_directory(parent, name, permissions);
}

std::map<std::string, std::optional<ninep::Attributes>> list_what_can_be(
    const RemotePosixFile& directory) {
  std::vector<RemotePosixFile::Entry> entries;
  try {
    directory.list_into(entries);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
  }
  std::map<std::string, std::optional<ninep::Attributes>> names;
  for (RemotePosixFile::Entry& entry : entries) {
    names.emplace(std::move(entry.name), entry.attributes);
  }
  return names;
}

void place_file(const RemotePosixFile& directory, ninep::NewFile file,
                const std::function<void(const RemotePosixFile&)>& fill) {
  const std::string name = file.name;
  std::optional<RemotePosixFile> made;
  const auto make = [&](const std::string& new_name) {
    file.name = new_name;
    if (S_ISREG(file.mode)) {
      made = directory.create(file, {.write = true});
    } else {
      directory.make(file);
      made = directory.walk(new_name);
    }
  };
  place_under_name(directory, name, make, [&] { fill(*made); });
}

void place_link(const RemotePosixFile& directory, const std::string& name,
                const RemotePosixFile& file) {
  const auto make = [&](const std::string& new_name) { directory.link(file, new_name); };
  place_under_name(directory, name, make, [] {});
}

}  // namespace fossil
