#include "ninep/server/posix_operation.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <cerrno>

#include "ninep/codec/misuse.h"
#include "ninep/codec/posix_fields.h"
#include "ninep/server/posix_directory.h"

namespace ninep {
namespace {

using base::ErrorKind;

constexpr uint32_t with_type(uint32_t type, uint32_t mode) {
  return type | (mode & 07777);
}

class PosixPerformer {
 public:
  PosixPerformer(Operation& operation, base::Wait wait) : operation_(operation), wait_(wait) {}

  Reply operator()(const Tstatfs& /*request*/) const { return encode_space(posix().space(wait_)); }

  Reply operator()(const Tlopen& request) const {
    return Rlopen{keep_open(file().open(wait_, decode_open_flags(request.flags)), request.flags),
                  operation_.io_unit};
  }

  Reply operator()(const Tlcreate& request) const {
    const NewFile wanted{request.name, with_type(S_IFREG, request.mode), request.gid};
    const File::Found made = posix().make(wait_, wanted, decode_open_flags(request.flags));
    return Rlcreate{keep_open(made, request.flags), operation_.io_unit};
  }

  Reply operator()(const Tmkdir& request) const {
    return Rmkdir{make({request.name, with_type(S_IFDIR, request.mode), request.gid})};
  }

  Reply operator()(const Tsymlink& request) const {
    return Rsymlink{make({request.name, S_IFLNK | 0777, request.gid, request.target})};
  }

  Reply operator()(const Tmknod& request) const {
    const uint32_t type = (request.mode & S_IFMT) == 0 ? S_IFREG : request.mode & S_IFMT;
    const bool is_device = type == S_IFCHR || type == S_IFBLK;
    require(is_device || type == S_IFREG || type == S_IFIFO || type == S_IFSOCK, EINVAL,
            "illegal mode");
    const uint64_t device = is_device ? makedev(request.device_major, request.device_minor) : 0;
    return Rmknod{make({request.name, with_type(type, request.mode), request.gid, "", device})};
  }

  Reply operator()(const Treadlink& /*request*/) const {
    return Rreadlink{posix().read_link(wait_)};
  }

  Reply operator()(const Tgetattr& /*request*/) const {
    return encode_attributes(posix().attributes(wait_));
  }

  Reply operator()(const Tsetattr& request) const {
    posix().change_attributes(wait_, decode_attribute_change(request));
    return Rsetattr{};
  }

  Reply operator()(const Treaddir& request) const {
    const base::MutableByteView buffer = operation_.read_buffer;
    const File::Found directory{operation_.fid.file, operation_.fid.qid};
    return Rreaddir{buffer.first(read_directory(directory, wait_, request.offset, buffer))};
  }

  Reply operator()(const Tfsync& /*request*/) const {
    file().sync(wait_);
    return Rfsync{};
  }

  Reply operator()(const Trename& request) const {
    posix().move(wait_, *operation_.other, request.name);
    return Rrename{};
  }

  Reply operator()(const Tlink& request) const {
    posix().link(wait_, *operation_.other, request.name);
    return Rlink{};
  }

  Reply operator()(const Trenameat& request) const {
    const File::Found found = look_up(file(), wait_, request.name);
    found.file->posix().move(wait_, *operation_.other, request.new_name);
    return Rrenameat{};
  }

  Reply operator()(const Tunlinkat& request) const {
    const File::Found found = look_up(file(), wait_, request.name);
    const bool wants_directory = request.flags == kUnlinkDirectory;
    require(wants_directory || !found.qid.is_directory(), EISDIR, "Is a directory");
    require(!wants_directory || found.qid.is_directory(), ENOTDIR, "not a directory");
    found.file->remove(wait_);
    return Runlinkat{};
  }

  Reply operator()(const Txattrwalk& request) const {
    std::string value = attribute_value(request.name);
    const uint64_t size = value.size();
    keep_attribute({.read = true}, {.value = std::move(value)});
    return Rxattrwalk{size};
  }

  Reply operator()(const Txattrcreate& request) const {
    keep_attribute({.write = true}, {request.name, "", request.size, request.flags});
    return Rxattrcreate{};
  }

  Reply operator()(const auto& /*request*/) const {
    base::abort_on_bug("a session answers the other requests of 9P2000.L itself");
  }

 private:
  File& file() const { return *operation_.fid.file; }
  PosixFile& posix() const { return file().posix(); }
  Qid make(const NewFile& wanted) const { return posix().make(wait_, wanted, std::nullopt).qid; }

  Qid keep_open(const File::Found& found, uint32_t flags) const {
    operation_.result = opened_fid(found, flags);
    return found.qid;
  }

  void keep_attribute(OpenMode mode, OpenAttribute attribute) const {
    operation_.result =
        FidState{.file = operation_.fid.file,
                 .mode = mode,
                 .attribute = std::make_shared<OpenAttribute>(std::move(attribute))};
  }

  std::string attribute_value(const std::string& name) const {
    const std::map<std::string, std::string> all = posix().extended_attributes(wait_, name);
    if (name.empty()) {
      std::string names;
      for (const auto& attribute : all) {
        names += attribute.first + '\0';
      }
      return names;
    }
    const auto found = all.find(name);
    if (found == all.end()) {
      base::fail(ErrorKind::no_attribute, "no attribute {}", name);
    }
    return found->second;
  }

  Operation& operation_;
  base::Wait wait_;
};

}  // namespace

Reply perform_posix(Operation& operation, base::Wait wait) {
  return std::visit(PosixPerformer(operation, wait), operation.request);
}

FidState opened_fid(const File::Found& found, uint32_t flags) {
  return {.file = found.file,
          .qid = found.qid,
          .mode = decode_open_flags(flags),
          .syncs_writes = (flags & kOpenSynchronous) != 0,
          .is_shared_memory = found.is_shared_memory};
}

void commit_attribute(const FidState& fid, base::Wait wait) {
  const OpenAttribute& attribute = *fid.attribute;
  require(attribute.value.size() == attribute.size, EINVAL, "the attribute is cut short");
  std::optional<std::string> value = attribute.value;
  Existing existing = Existing::may_be_there;
  if (attribute.flags == kXattrCreate) {
    existing = Existing::must_not_be_there;
  } else if (attribute.flags == kXattrReplace) {
    existing = Existing::must_be_there;
    // This is how Linux says removexattr.
    if (attribute.size == 0) {
      value.reset();
    }
  }
  fid.file->posix().set_extended_attribute(wait, attribute.name, value, existing);
}

}  // namespace ninep
