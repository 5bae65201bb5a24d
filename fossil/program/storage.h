#pragma once

#include <memory>

#include "fossil/program/data_directory.h"
#include "fossil/system/file_system.h"
#include "fossil/system/format.h"

namespace fossil {

constexpr uint64_t kDefaultDiskSize = 16 * base::kGiB;

// A data directory's disk and Venti, open. The caller holds the directory's lock.
class Storage {
 public:
  // `venti` is as for --venti. Throws, having changed nothing, if the disk is damaged or if its
  // archives are not in that Venti.
  Storage(const DataDirectory& directory, const std::string& venti, const base::Clock& clock,
          base::Log& log, const FileSystemOptions& options);

  FileSystem& file_system() { return *file_system_; }

 private:
  std::unique_ptr<base::Device> disk_;
  std::unique_ptr<venti::Store> venti_;
  std::unique_ptr<FileSystem> file_system_;
};

// The super block as recovery would leave it. Changes nothing.
Super peek_at_super(base::Device& disk);

// Throws `usage` unless --venti takes this.
void require_known_venti(const std::string& venti);

// For a disk of `size` bytes whose /active belongs to this process's user.
FormatOptions new_disk_options(uint64_t size);

// Makes a file that appears whole or not at all.
void create_disk(const std::string& path, const FormatOptions& options, const base::Clock& clock,
                 base::Log& log);

}  // namespace fossil
