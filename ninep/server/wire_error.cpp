#include "ninep/server/wire_error.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "ninep/codec/misuse.h"

namespace ninep {
namespace {

using base::ErrorKind;

// The first is the one to use. The others do as well, so an error that has one keeps it.
using Wordings = std::array<std::string_view, 3>;

// v9fs knows only whole strings, and 9pfuse looks for fragments. No string gives 9pfuse ENOSPC,
// ENODATA, ENOTEMPTY, ENAMETOOLONG, EFBIG or EOPNOTSUPP, so those suit v9fs alone.
Wordings wordings_of(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::not_found:
      return {"file does not exist", "file not found", "No such file or directory"};
    case ErrorKind::damaged:
    case ErrorKind::device_failed:
    case ErrorKind::unavailable:
      // Not Fossil's "corrupted file entry", which 9pfuse takes for a file that is merely absent.
      return {"i/o error", "venti i/o error", "Input/output error"};
    case ErrorKind::no_space:
      return {"file system is full", "No space left on device"};
    case ErrorKind::exists:
      return {"file already exists", "file exists", "File exists"};
    case ErrorKind::permission:
      return {"permission denied", "Permission denied"};
    case ErrorKind::not_permitted:
      return {"Operation not permitted"};
    case ErrorKind::no_attribute:
      return {"No data available"};
    case ErrorKind::read_only:
      return {"read only file system", "file is read only", "Read-only file system"};
    case ErrorKind::not_directory:
      return {"not a directory", "Not a directory"};
    case ErrorKind::is_directory:
      return {"Is a directory"};
    case ErrorKind::not_empty:
      return {"directory is not empty", "Directory not empty"};
    case ErrorKind::busy:
      return {"Device or resource busy"};
    case ErrorKind::name_too_long:
      return {"File name too long"};
    case ErrorKind::too_large:
      return {"file too big", "File too large"};
    case ErrorKind::too_many_links:
      return {"Too many links"};
    case ErrorKind::crosses_trees:
      return {"Invalid cross-device link"};
    case ErrorKind::unsupported:
      return {"Operation not supported"};
    case ErrorKind::invalid:
    case ErrorKind::usage:
      return {"Invalid argument", "illegal mode", "illegal offset"};
  }
  base::abort_on_bug("every kind of error has a wording");
}

}  // namespace

ErrorKind kind_of(const std::exception& error) {
  const auto* known = dynamic_cast<const base::Error*>(&error);
  return known != nullptr ? known->kind() : ErrorKind::device_failed;
}

Rlerror numbered_error(const std::exception& error) {
  const auto* misuse = dynamic_cast<const Misuse*>(&error);
  return {misuse != nullptr ? misuse->number() : error_number(kind_of(error))};
}

Rerror verbatim_error(const std::exception& error) {
  constexpr size_t kLimit = kMinMessageSize - kHeaderSize - 2;
  const std::string_view text = error.what();
  size_t size = std::min(text.size(), kLimit);
  // Cuts between characters.
  while (size > 0 && size < text.size() && base::continues_letter(text[size])) {
    --size;
  }
  return {std::string(text.substr(0, size))};
}

Rerror conventional_error(const std::exception& error) {
  const Wordings wordings = wordings_of(kind_of(error));
  const std::string_view text = error.what();
  const bool is_known = !text.empty() && std::ranges::find(wordings, text) != wordings.end();
  if (is_known || dynamic_cast<const Misuse*>(&error) != nullptr) {
    return verbatim_error(error);
  }
  return {std::string(wordings.front())};
}

}  // namespace ninep
