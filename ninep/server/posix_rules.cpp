#include "ninep/server/posix_rules.h"

#include <sys/stat.h>

#include <cerrno>
#include <climits>

#include "ninep/codec/codec.h"
#include "ninep/codec/fields.h"
#include "ninep/codec/misuse.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {
namespace {

void check_new_name(std::string_view name) {
  require(is_legal_name(name), EINVAL, "illegal name");
  require(name.size() <= kMaxNameSize, ENAMETOOLONG, "File name too long");
}

// Each of these claims last.
class PosixBinder {
 public:
  PosixBinder(Operation& operation, FidTable& fids) : operation_(operation), fids_(fids) {}

  void operator()(const Tlopen& request) const {
    operation_.fid = fids_.find_unopened(request.fid);
    const bool is_directory = operation_.fid.is_directory();
    require(is_directory || (request.flags & kOpenDirectory) == 0, ENOTDIR, "not a directory");
    check_open_mode(is_directory, decode_open_flags(request.flags));
    operation_.claim = fids_.claim_existing(request.fid);
  }

  void operator()(const Tlcreate& request) const {
    fids_.find_unopened(request.fid);
    bind_parent(request);
    operation_.claim = fids_.claim_existing(request.fid);
  }

  void operator()(const Tmkdir& request) const { bind_parent(request); }
  void operator()(const Tmknod& request) const { bind_parent(request); }

  void operator()(const Tsymlink& request) const {
    bind_parent(request);
    require(!request.target.empty(), ENOENT, "a link needs a target");
    require(request.target.size() < PATH_MAX, ENAMETOOLONG, "File name too long");
  }

  void operator()(const Tlink& request) const {
    operation_.fid = fids_.find_file(request.fid);
    operation_.other = fids_.find_directory(request.directory_fid).file;
    check_new_name(request.name);
  }

  void operator()(const Trename& request) const {
    operation_.fid = fids_.find_file(request.fid);
    operation_.other = fids_.find_directory(request.directory_fid).file;
    check_new_name(request.name);
  }

  void operator()(const Trenameat& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    operation_.other = fids_.find_directory(request.new_directory_fid).file;
    require(is_legal_name(request.name), EINVAL, "illegal name");
    check_new_name(request.new_name);
  }

  void operator()(const Tunlinkat& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    require(is_legal_name(request.name), EINVAL, "illegal name");
    require((request.flags & ~kUnlinkDirectory) == 0, EINVAL, "illegal flags");
  }

  void operator()(const Treaddir& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    require_fid_state(operation_.fid.mode.has_value());
  }

  void operator()(const Txattrwalk& request) const {
    operation_.fid = fids_.find_file(request.fid);
    require(request.name.size() <= kMaxNameSize, ERANGE, "illegal attribute name");
    fids_.check_room_for_attribute();
    operation_.claim = fids_.claim_for_walk(request.fid, request.new_fid);
  }

  void operator()(const Txattrcreate& request) const {
    operation_.fid = fids_.find_unopened(request.fid);
    require(!request.name.empty() && request.name.size() <= kMaxNameSize, ERANGE,
            "illegal attribute name");
    require(request.size <= kMaxExtendedAttributeSize, E2BIG, "the attribute is too large");
    require(request.flags <= kXattrReplace, EINVAL, "illegal flags");
    fids_.check_room_for_attribute();
    operation_.claim = fids_.claim_existing(request.fid);
  }

  // Open in any mode, since flock takes a write lock through a file that is only being read.
  void operator()(const Tlock& request) const { bind_open(request.fid); }
  void operator()(const Tgetlock& request) const { bind_open(request.fid); }

  void operator()(const Tmount& request) const { operation_.claim = fids_.claim_new(request.fid); }

  void operator()(const Tlookup& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    operation_.claim = fids_.claim_new(request.new_fid);
  }

  void operator()(const Tmake& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    const bool is_opened = request.flags != kNotOpened;
    require(!is_opened || S_ISREG(request.mode), EINVAL, "illegal mode");
    if (!is_opened || !request.name.empty()) {
      check_new_name(request.name);
    }
    operation_.claim = fids_.claim_new(request.new_fid);
  }

  void operator()(const Topenas& request) const {
    operation_.fid = fids_.find_file(request.fid);
    check_open_mode(operation_.fid.is_directory(), decode_open_flags(request.flags));
    operation_.claim = fids_.claim_new(request.new_fid);
  }

  void operator()(const Tlist& request) const {
    operation_.fid = fids_.find_directory(request.fid);
  }
  void operator()(const Tchange& request) const { (*this)(request.change); }
  void operator()(const Tput& request) const { bind_writable(request.fid); }
  void operator()(const Tallocate& request) const { bind_writable(request.fid); }
  void operator()(const Tseek& request) const { bind_open(request.fid); }

  void operator()(const Tstore& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    const std::vector<StoredFile> files = decode_stored_files(request.data);
    require(files.size() <= kMostFilesAtOnce, EINVAL, "too many files");
    for (const StoredFile& file : files) {
      check_new_name(file.name);
    }
  }

  void operator()(const Tfetch& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    require(request.names.size() <= kMostFilesAtOnce, EINVAL, "too many files");
    for (const FetchedName& file : request.names) {
      require(is_legal_name(file.name), EINVAL, "illegal name");
    }
  }

  void operator()(const Tmove& request) const {
    (*this)(request.names);
    require(Occupant{request.occupant} <= Occupant::is_exchanged, EINVAL, "illegal flags");
  }

  void operator()(const Tcopy& request) const {
    const FidState& source = fids_.find_file(request.source_fid);
    require_fid_state(source.mode && source.mode->read);
    operation_.other = source.file;
    bind_writable(request.fid);
  }

  // The rest need only a file.
  void operator()(const auto& request) const {
    if constexpr (requires { request.fid; }) {
      operation_.fid = fids_.find_file(request.fid);
    }
  }

 private:
  void bind_parent(const auto& request) const {
    operation_.fid = fids_.find_directory(request.fid);
    check_new_name(request.name);
  }

  void bind_open(uint32_t fid) const {
    operation_.fid = fids_.find_file(fid);
    require_fid_state(operation_.fid.mode.has_value());
  }

  void bind_writable(uint32_t fid) const {
    bind_open(fid);
    require_fid_state(operation_.fid.mode->write);
  }

  Operation& operation_;
  FidTable& fids_;
};

}  // namespace

void bind_posix(Operation& operation, FidTable& fids) {
  std::visit(PosixBinder(operation, fids), operation.request);
}

}  // namespace ninep
