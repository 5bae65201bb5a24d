#include "fossil/users/user_table.h"

#include <algorithm>
#include <vector>

#include "base/error.h"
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

}  // namespace

UserTable UserTable::parse(std::string_view text) {
  UserTable table;
  size_t line_number = 0;
  for (const std::string& line : base::decode_lines(text, kUsersPath)) {
    ++line_number;
    try {
      table.add_line(line.substr(0, line.find('#')));
    } catch (const base::Error& error) {
      base::fail(error.kind(), "{}:{}: {}", kUsersPath, line_number, error.what());
    }
  }
  return table;
}

void UserTable::add_line(std::string line) {
  std::erase_if(line, [](char letter) { return letter == ' ' || letter == '\t'; });
  if (line.empty()) {
    return;
  }
  const std::vector<std::string> fields = split_fields(line, ':');
  if (fields.size() != 4 || fields[0].empty() || fields[1].empty()) {
    base::fail(base::ErrorKind::invalid, "expected id:name:leader:members");
  }
  if (groups_.contains(fields[0]) || ids_.contains(fields[1])) {
    base::fail(base::ErrorKind::invalid, "{} is there twice", fields[1]);
  }
  const std::vector<std::string> members = split_fields(fields[3], ',');
  groups_[fields[0]] = {fields[1], fields[2], {members.begin(), members.end()}};
  ids_[fields[1]] = fields[0];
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

}  // namespace fossil
