#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "base/bytes.h"

// The fuzz targets, a file each. A target may refuse its input by throwing base::Error, and shows a
// finding by crashing or by base::invariant. Its seeds are valid inputs, which it must not refuse.
namespace fuzz {

using Seeds = std::vector<base::Bytes>;

struct Target {
  std::string_view name;
  void (*run)(base::ByteView input);
  Seeds (*seeds)();

  // Returns false if the target refused `input`.
  bool accepts(base::ByteView input) const;
};

std::span<const Target> targets();

void run_venti_messages(base::ByteView input);
Seeds venti_message_seeds();

void run_metadata(base::ByteView input);
Seeds metadata_seeds();

void run_store(base::ByteView input);
Seeds store_seeds();

void run_ninep_messages(base::ByteView input);
Seeds ninep_message_seeds();

void run_disk(base::ByteView input);
Seeds disk_seeds();

void run_journal(base::ByteView input);
Seeds journal_seeds();

void run_console_lines(base::ByteView input);
Seeds console_line_seeds();

void run_users_file(base::ByteView input);
Seeds users_file_seeds();

void run_s3_replies(base::ByteView input);
Seeds s3_reply_seeds();

}  // namespace fuzz
