#pragma once

#include "fossil/file/file_ranges.h"
#include "fossil/file/posix_files.h"
#include "ninep/attributes.h"

// Translations between a DirEntry and what Linux sees of it.

namespace fossil {

// The S_IFMT bits.
uint32_t file_type_of(const venti::DirEntry& entry);

ninep::Attributes attributes_of(const User& user, const FileStatus& status, const ninep::Qid& qid);
NewPosixFile from_wire(const ninep::NewFile& file);
Allocation allocation_from_wire(uint32_t mode);
PosixChange from_wire(const ninep::AttributeChange& change);

}  // namespace fossil
