#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>

namespace fossil {

constexpr std::string_view kUsersPath = "/active/adm/users";
constexpr size_t kLongestUserName = 64;

// The users file: lines of "id:name:leader:member,member". Files store ids, and clients see names.
// Each user is also a group. A name that the table lacks is its own id, and alone in its group.
class UserTable {
 public:
  // That of a file system without a users file.
  static UserTable usual();

  // Throws `invalid`, naming `path` and the line.
  static UserTable parse(std::string_view text, std::string_view path = kUsersPath);

  std::string text() const;
  size_t size() const { return groups_.size(); }

  std::string name_of(const std::string& id) const;

  // Throws `permission` for a name that is another user's id.
  std::string id_of(const std::string& name) const;

  // The id for one of the host's accounts: its number, if its name is another user's id.
  std::string id_for_account(const std::string& name, uint32_t number) const;

  bool has_id(const std::string& id) const { return groups_.contains(id); }
  bool is_member(const std::string& user_id, const std::string& group_id) const;

  // In a group without a leader, every member leads.
  bool leads(const std::string& user_id, const std::string& group_id) const;

  // The rest go by names. They throw for one that is not there, or not new, and change nothing.
  std::string line_of(const std::string& name) const;
  void add(const std::string& name, const std::string& id);
  void rename(const std::string& name, const std::string& new_name);
  void set_leader(const std::string& name, const std::string& leader);  // Empty for none.
  void add_member(const std::string& name, const std::string& member);
  void remove_member(const std::string& name, const std::string& member);

 private:
  struct Group {
    std::string name;
    std::string leader{};  // A name, as are the members.
    std::set<std::string> members{};
  };

  const std::string& known_id(const std::string& name) const;
  void require_new_name(const std::string& name) const;

  std::map<std::string, Group> groups_;  // By id.
  std::map<std::string, std::string> ids_;
};

// Throws `invalid` unless a users file could hold it.
void require_legal_user_name(const std::string& name);

}  // namespace fossil
