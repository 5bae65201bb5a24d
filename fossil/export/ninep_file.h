#pragma once

#include "base/log.h"
#include "fossil/export/attachment.h"
#include "fossil/file/files.h"
#include "ninep/file.h"

namespace fossil {

// A file as 9P sees it.
ninep::File::Found as_ninep_file(std::shared_ptr<const Attachment> attachment, Files::Found found);

// Logs the cause of an input/output error, and gives clients the words that they know for one.
// Other errors are thrown again as they are.
[[noreturn]] void fail_for_client(const base::Error& error, FileSystem& file_system,
                                  const std::function<std::string()>& path);

}  // namespace fossil
