#include "fossil/export/admission.h"

#include "base/text.h"

namespace fossil {
namespace {

bool is_believed(const Applicant& applicant) {
  const base::Peer& peer = applicant.peer;
  // A file system's -A stands in for proof only where there is none to be had.
  const bool is_unproven = !peer.uid && !peer.certified_name;
  return peer.is_privileged() || applicant.listener.waivers.trusts_names ||
         (is_unproven && applicant.file_system.trusts_names);
}

// Whom the kernel or a certificate says that the client is, if it claims to be no one else.
ninep::Identity proven_identity(const Applicant& applicant, HostAccounts& accounts) {
  const base::Peer& peer = applicant.peer;
  const ninep::Identity& claim = applicant.claim;
  const bool asks_for_none = claim.name == "none" && !claim.uid;
  if (applicant.listener.admits_none && (asks_for_none || (!peer.uid && !peer.certified_name))) {
    return {"none", std::nullopt, claim.is_posix};
  }
  if (peer.uid) {
    const std::string name = accounts.name_of(HostAccounts::Kind::user, *peer.uid);
    if (claim.uid ? claim.uid != peer.uid : !claim.name.empty() && claim.name != name) {
      base::fail(base::ErrorKind::permission,
                 "permission denied: on this socket you can attach only as {}", name);
    }
    return {name, peer.uid, claim.is_posix};
  }
  if (!peer.certified_name) {
    base::fail(base::ErrorKind::permission,
               "permission denied: this listener cannot tell who you are; use a tls! address, or "
               "give the server --trust-names, or listen -A or -N");
  }
  if (peer.certified_name->empty() || (!claim.name.empty() && claim.name != peer.certified_name)) {
    base::fail(base::ErrorKind::permission,
               "permission denied: your certificate lets you attach only as '{}'",
               *peer.certified_name);
  }
  // Numbers mean nothing from one machine to another.
  if (base::parse_number(*peer.certified_name)) {
    base::fail(base::ErrorKind::permission,
               "permission denied: your certificate's name is a number, which would be taken for "
               "a local user's");
  }
  return {*peer.certified_name, std::nullopt, claim.is_posix};
}

// A number counts for more than a name: v9fs sends each user's number under the mount's one name.
void identify(User& user, const ninep::Identity& identity, HostAccounts& accounts) {
  if (identity.uid) {
    const std::string name = accounts.name_of(HostAccounts::Kind::user, *identity.uid);
    user.id = user.table->id_for_account(name, *identity.uid);
  } else {
    const bool is_shadowed = user.unchecked && user.table->has_id(identity.name);
    user.id = is_shadowed ? identity.name : user.table->id_of(identity.name);
  }
  User::Posix numbers{kNobody, {}, &accounts};
  if (!user.is_none()) {
    numbers.uid =
        identity.uid ? *identity.uid : accounts.number_of(HostAccounts::Kind::user, identity.name);
  }
  if (!user.is_none() && (identity.uid || numbers.uid != kNobody)) {
    numbers.groups = base::groups_of_user(numbers.uid);
  }
  (identity.is_posix ? user.posix : user.numbers) = numbers;
}

}  // namespace

User admit(base::Wait wait, const Applicant& applicant, Users& users) {
  const bool believed = is_believed(applicant);
  ninep::Identity identity =
      believed ? applicant.claim : proven_identity(applicant, users.accounts());
  if (identity.name.size() > kLongestUserName || identity.name.find('\0') != std::string::npos) {
    base::fail(base::ErrorKind::invalid, "illegal user name");
  }
  if (applicant.as_owner && !applicant.peer.is_privileged()) {
    base::fail(base::ErrorKind::permission,
               "permission denied: only the server's user and root may do this; others can mount");
  }
  if (identity.name.empty() && !identity.uid) {
    identity.name = "none";
  }
  User user;
  user.unchecked = applicant.as_owner;
  user.ignores_modes =
      applicant.listener.waivers.ignores_modes || applicant.file_system.ignores_modes;
  user.changes_owners =
      applicant.listener.waivers.changes_owners || applicant.file_system.changes_owners;
  try {
    user.table = users.table(wait);
  } catch (const base::Error& error) {
    // The owner needs no table, and must be able to mend a bad one or to save what is left.
    const bool is_rescue =
        applicant.peer.is_privileged() && error.kind() == base::ErrorKind::damaged;
    if (!applicant.as_owner && !is_rescue) {
      throw;
    }
  }
  identify(user, identity, users.accounts());
  if (user.posix && believed) {
    user.posix->kernel_checks = identity.kernel_checks;
  } else if (user.posix) {
    user.posix->names_own_group = false;
    user.posix->remote_uid =
        applicant.peer.certified_name && !user.is_none() ? applicant.claim.uid : std::nullopt;
  }
  return user;
}

}  // namespace fossil
