#include "fossil/users/user_table.h"

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/error.h"
#include "base/text.h"
#include "base/text_file.h"

namespace fossil {
namespace {

std::vector<std::string> split_fields(const std::string& text, char separator) {
  std::vector<std::string> fields(1);
  for (const char letter : text) {
    if (letter == separator) {
      fields.emplace_back();
    } else {
      fields.back() += letter;
    }
  }
  return fields;
}

constexpr std::array kMandatoryUsers{"adm", "none", "noworld", "sys"};

struct UsersLine {
  size_t number;
  std::vector<std::string> fields;
};

std::vector<UsersLine> read_users_lines(std::string_view text, std::string_view path) {
  std::vector<UsersLine> lines;
  size_t number = 0;
  for (std::string& line : base::decode_lines(text, path)) {
    ++number;
    line.resize(std::min(line.size(), line.find('#')));
    std::erase_if(line, [](char letter) { return letter == ' ' || letter == '\t'; });
    if (!line.empty()) {
      lines.push_back({number, split_fields(line, ':')});
    }
  }
  return lines;
}

}  // namespace

void require_legal_user_name(const std::string& name) {
  if (name.empty() || name.size() > kLongestUserName ||
      name.find_first_of("#:,() ") != std::string::npos || base::printable(name) != name) {
    base::fail(base::ErrorKind::invalid,
               "'{}' is no user name: those have 1 to {} bytes, and no space or any of #:,()", name,
               kLongestUserName);
  }
}

UserTable UserTable::usual() {
  return parse(
      "adm:adm:adm:sys\nnone:none::\nnoworld:noworld::\nsys:sys::glenda\nglenda:glenda:glenda:");
}

UserTable UserTable::parse(std::string_view text, std::string_view path) {
  const std::vector<UsersLine> lines = read_users_lines(text, path);
  const auto for_each_line = [&](const std::function<void(const std::vector<std::string>&)>& use) {
    for (const UsersLine& line : lines) {
      try {
        use(line.fields);
      } catch (const base::Error& error) {
        base::fail(base::ErrorKind::invalid, "{}:{}: {}", path, line.number, error.what());
      }
    }
  };
  UserTable table;
  for_each_line([&](const std::vector<std::string>& fields) {
    if (fields.size() != 4) {
      base::fail(base::ErrorKind::invalid, "expected id:name:leader:members");
    }
    table.add(fields[1], fields[0]);
  });
  // Second, since a line may name users of later lines.
  for_each_line([&](const std::vector<std::string>& fields) {
    table.set_leader(fields[1], fields[2]);
    for (const std::string& member : split_fields(fields[3], ',')) {
      if (!member.empty()) {
        table.known_id(member);
        table.groups_.at(fields[0]).members.insert(member);
      }
    }
  });
  for (const std::string user : kMandatoryUsers) {
    if (!table.has_id(user) || table.name_of(user) != user) {
      base::fail(base::ErrorKind::invalid,
                 "{0}: the user {1} is mandatory; add the line {1}:{1}::", path, user);
    }
  }
  return table;
}

std::string UserTable::text() const {
  std::string text;
  for (const auto& [id, group] : groups_) {
    text += line_of(group.name) + "\n";
  }
  return text;
}

std::string UserTable::name_of(const std::string& id) const {
  if (const auto group = groups_.find(id); group != groups_.end()) {
    return group->second.name;
  }
  return ids_.contains(id) ? "(" + id + ")" : id;
}

std::string UserTable::id_of(const std::string& name) const {
  if (const auto id = ids_.find(name); id != ids_.end()) {
    return id->second;
  }
  if (has_id(name)) {
    base::fail(base::ErrorKind::permission, "unknown user");
  }
  return name;
}

std::string UserTable::id_for_account(const std::string& name, uint32_t number) const {
  return has_id(name) && !ids_.contains(name) ? std::to_string(number) : id_of(name);
}

bool UserTable::is_member(const std::string& user_id, const std::string& group_id) const {
  const auto group = groups_.find(group_id);
  return user_id == group_id ||
         (group != groups_.end() && group->second.members.contains(name_of(user_id)));
}

bool UserTable::leads(const std::string& user_id, const std::string& group_id) const {
  const auto group = groups_.find(group_id);
  if (group == groups_.end() || group->second.leader.empty()) {
    return is_member(user_id, group_id);
  }
  return group->second.leader == name_of(user_id);
}

std::string UserTable::line_of(const std::string& name) const {
  const Group& group = groups_.at(known_id(name));
  return fmt::format("{}:{}:{}:{}", known_id(name), name, group.leader,
                     fmt::join(group.members, ","));
}

void UserTable::add(const std::string& name, const std::string& id) {
  require_new_name(name);
  require_legal_user_name(id);
  if (has_id(id)) {
    base::fail(base::ErrorKind::exists, "the id '{}' already exists", id);
  }
  groups_[id] = {name};
  ids_[name] = id;
}

void UserTable::rename(const std::string& name, const std::string& new_name) {
  const std::string id = known_id(name);
  require_new_name(new_name);
  if (std::ranges::count(kMandatoryUsers, name) > 0) {
    base::fail(base::ErrorKind::invalid, "the user {} is mandatory, and keeps its name", name);
  }
  for (auto& [other_id, group] : groups_) {
    group.leader = group.leader == name ? new_name : group.leader;
    if (group.members.erase(name) > 0) {
      group.members.insert(new_name);
    }
  }
  groups_.at(id).name = new_name;
  ids_.erase(name);
  ids_[new_name] = id;
}

void UserTable::set_leader(const std::string& name, const std::string& leader) {
  if (!leader.empty()) {
    known_id(leader);
  }
  groups_.at(known_id(name)).leader = leader;
}

void UserTable::add_member(const std::string& name, const std::string& member) {
  known_id(member);
  if (!groups_.at(known_id(name)).members.insert(member).second) {
    base::fail(base::ErrorKind::exists, "'{}' is already in the group '{}'", member, name);
  }
}

void UserTable::remove_member(const std::string& name, const std::string& member) {
  if (groups_.at(known_id(name)).members.erase(member) == 0) {
    base::fail(base::ErrorKind::not_found, "'{}' is not in the group '{}'", member, name);
  }
}

const std::string& UserTable::known_id(const std::string& name) const {
  const auto found = ids_.find(name);
  if (found == ids_.end()) {
    base::fail(base::ErrorKind::not_found, "the user '{}' is not in the table", name);
  }
  return found->second;
}

void UserTable::require_new_name(const std::string& name) const {
  require_legal_user_name(name);
  if (ids_.contains(name)) {
    base::fail(base::ErrorKind::exists, "the user '{}' already exists", name);
  }
}

}  // namespace fossil
