#pragma once

#include <memory>

#include "fossil/filesystem/file_system.h"
#include "fossil/filesystem/format.h"
#include "fossil/pin/venti_needs.h"
#include "fossil/server/venti_choice.h"

namespace fossil {

constexpr uint64_t kDefaultDiskSize = 16 * base::kGiB;

struct StorageOptions : FileSystemOptions {
  std::string name = "main";
  std::string disk{};
  std::string venti{kEmbeddedVenti};

  // Whether to adopt a disk that has, or may have had, our area already.
  bool adopts_again = false;
  // Whether to go on with a Venti that lacks some of what the disk has archived.
  bool accepts_venti = false;
};

// A disk and its Venti, open. The caller holds the data directory's lock.
class Storage {
 public:
  // Adopts a disk from plan9port, in memory alone if it is not to be written or has no room.
  // Throws, having changed nothing, if the disk is damaged, or if it is to be written and its
  // archives are not in that Venti.
  Storage(const DataDirectory& directory, OwnStores& stores, const base::Clock& clock,
          base::Log& log, StorageOptions options);

  FileSystem& file_system() { return *file_system_; }
  base::Device& disk() { return *disk_; }
  const ChosenVenti& venti() const { return *venti_; }

  // False if a remote Venti did not answer just now.
  bool venti_answered() const { return venti_answered_; }

  // What Venti lacks, if the disk is used in spite of that.
  const std::optional<std::string>& lack() const { return lack_; }

 private:
  void accept_venti(const base::Clock& clock, base::Log& log);
  void open_venti(const DataDirectory& directory, OwnStores& stores, base::Log& log,
                  const StorageOptions& options);

  std::unique_ptr<base::Device> disk_;
  std::optional<ChosenVenti> venti_;
  std::unique_ptr<FileSystem> file_system_;
  bool venti_answered_ = true;
  std::optional<std::string> lack_;
};

venti::DiskDescription place_of(const std::string& name, const std::string& disk,
                                const std::string& venti);

// For a disk of `size` bytes whose /active belongs to this process's user.
FormatOptions new_disk_options(uint64_t size);

// Makes a file that appears whole or not at all.
void create_disk(const std::string& path, const FormatOptions& options, const base::Clock& clock,
                 base::Log& log);

}  // namespace fossil
