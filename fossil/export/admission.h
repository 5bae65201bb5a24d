#pragma once

#include "base/net/socket.h"
#include "fossil/export/users.h"
#include "fossil/users/permissions.h"
#include "ninep/file.h"

namespace fossil {

// An attach name that starts with this is served without permission checks.
constexpr char kOwnerPrefix = '!';

struct ListenerSettings {
  Waivers waivers{};
  bool admits_none = false;      // -N
  bool rename_replaces = false;  // -R
  bool open_to_others = false;   // -O
};

// One attach, and all that bears on whom it may be taken for.
struct Applicant {
  const base::Peer& peer;
  const ListenerSettings& listener;
  const Waivers& file_system;
  ninep::Identity claim;
  bool as_owner;
};

// The one place that decides who a client is. Throws `permission`, saying what to do.
User admit(base::Wait wait, const Applicant& applicant, Users& users);

}  // namespace fossil
