#pragma once

#include <memory>
#include <string>

#include "base/file_device.h"

namespace venti::engine {

// The folder that holds a store's files, which tests replace. Each change to its names is atomic,
// and durable by the time it returns.
class Folder {
 public:
  virtual ~Folder() = default;

  // For messages.
  virtual std::string path_of(const std::string& name) const = 0;

  virtual bool exists(const std::string& name) const = 0;
  virtual uint64_t free_bytes() const = 0;

  // As base::open_file_device.
  virtual std::unique_ptr<base::Device> open(const std::string& name, base::Access access) = 0;

  // As base::open_scratch_device.
  virtual std::unique_ptr<base::Device> open_scratch() = 0;
  // Replaces `to`, if there is one.
  virtual void rename(const std::string& from, const std::string& to) = 0;

  // Gives a file a second name.
  virtual void link(const std::string& from, const std::string& to) = 0;

  // The file need not exist.
  virtual void remove(const std::string& name) = 0;
};

std::unique_ptr<Folder> host_folder(const std::string& path);

// In $TMPDIR or /var/tmp.
std::unique_ptr<base::Device> open_host_scratch();

// Makes it, private to its owner, if it is missing.
void make_host_folder(const std::string& path);

}  // namespace venti::engine
