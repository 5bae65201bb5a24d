#include "ninep/server/name_leases.h"

#include <thread>

#include "ninep/server/posix_directory.h"

namespace ninep {
namespace {

// Those that the operation would take a name from.
std::vector<File::Found> files_to_displace(const Operation& operation, base::Wait wait) {
  std::vector<File::Found> files;
  const auto add = [&](File& directory, std::string_view name) {
    try {
      files.push_back(look_up(directory, wait, name));
    } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the operation will meet it.
    }
  };
  const Request& request = operation.request;
  const auto* move = std::get_if<Tmove>(&request);
  if (const auto* names = move != nullptr ? &move->names : std::get_if<Trenameat>(&request)) {
    add(*operation.fid.file, names->name);
    add(*operation.other, names->new_name);
  } else if (const auto* rename = std::get_if<Trename>(&request)) {
    add(*operation.other, rename->name);
  } else if (const auto* unlink = std::get_if<Tunlinkat>(&request)) {
    add(*operation.fid.file, unlink->name);
  }
  const auto* wstat = std::get_if<Twstat>(&request);
  if (is_one_of<Trename, Tremove>(request) || (wstat != nullptr && !wstat->stat.name.empty())) {
    files.push_back({operation.fid.file, operation.fid.qid});
  }
  return files;
}

// If not, a mount that uses it is told so, and looks the name up again.
bool lives_on(File& file, base::Wait wait) {
  try {
    file.stat(wait);
    return true;
  } catch (const base::Error& error) {
    return error.kind() != base::ErrorKind::not_found;
  }
}

}  // namespace

void NameLeases::grant(uint64_t path, const void* holder) {
  const Clock::time_point now = Clock::now();
  const base::Lock lock(mutex_);
  if (now >= next_sweep_) {
    std::erase_if(leases_, [now](const auto& known) { return known.second.end <= now; });
    next_sweep_ = now + kNameLease;
  }
  Lease& lease = leases_[path];
  lease = {holder, now + kNameLease, lease.holder == holder ? lease.others_end : lease.end};
}

NameLeases::Clock::time_point NameLeases::end_of_others(uint64_t path, const void* asker) const {
  const base::Lock lock(mutex_);
  const auto found = leases_.find(path);
  const Lease lease = found != leases_.end() ? found->second : Lease();
  return lease.holder == asker ? lease.others_end : lease.end;
}

Reply NameHolder::perform(Operation& operation, Service& service, base::Wait wait) {
  if (!operation.held_reply) {
    const bool is_alone = leases_->mount_count_ == (is_mount_ ? 1 : 0);
    if (!is_alone) {
      operation.displaced = files_to_displace(operation, wait);
    }
    Reply reply = ninep::perform(operation, service, wait);
    note_names_given(operation);
    if (operation.displaced.empty()) {
      return reply;
    }
    operation.held_reply = std::move(reply);
  }
  await_others(operation.displaced, wait);
  return *operation.held_reply;
}

void NameHolder::note_names_given(const Operation& operation) {
  if (is_one_of<Tmount>(operation.request) && !is_mount_.exchange(true)) {
    ++leases_->mount_count_;
  }
  if (is_mount_ && operation.result && is_one_of<Tlookup, Tmake>(operation.request)) {
    leases_->grant(operation.result->qid.path, this);
  }
}

void NameHolder::await_others(const std::vector<File::Found>& files, base::Wait wait) const {
  const NameLeases::Clock::time_point now = NameLeases::Clock::now();
  NameLeases::Clock::time_point last = now;
  for (const File::Found& found : files) {
    const NameLeases::Clock::time_point end = leases_->end_of_others(found.qid.path, this);
    if (end > last && lives_on(*found.file, wait)) {
      last = end;
    }
  }
  if (last > now && wait == base::Wait::no) {
    throw base::WouldWait();
  }
  std::this_thread::sleep_until(last);
}

}  // namespace ninep
