#include "fossil/commands/commands.h"

namespace fossil {
namespace {

void make_home(Users& users, const std::string& name, const std::string& id) {
  const std::shared_ptr<const Export> main = users.main();
  const Volume::Exemption exemption(main->file_system.volume());
  AdminFiles files(main->file_system);
  files.create_if_missing("/active/usr", {"adm", "adm", venti::kModeDirectory | 0775});
  files.create_if_missing("/active/usr/" + name, {id, id, venti::kModeDirectory | 0775});
  main->file_system.volume().sync();
}

void apply_verb(Users& users, const std::string& name, const std::string& verb) {
  constexpr std::string_view kSigns = ":%=+-";
  const bool is_bare_id = verb.empty() || kSigns.find(verb[0]) == std::string_view::npos;
  if (is_bare_id) {
    require_legal_name(name);
    users.edit([&](UserTable& table) { table.add(name, verb); });
    make_home(users, name, verb);
    return;
  }
  constexpr std::array kChanges{&UserTable::add, &UserTable::rename, &UserTable::set_leader,
                                &UserTable::add_member, &UserTable::remove_member};
  users.edit(
      [&](UserTable& table) { (table.*kChanges.at(kSigns.find(verb[0])))(name, verb.substr(1)); });
}

void uname(Users& users, const console::Arguments& arguments, console::Output& output) {
  const bool dumps = arguments.words == console::Words{"-d"};
  const console::Flags flags(arguments, "d", dumps ? 0 : 1, SIZE_MAX);
  const console::Words& words = flags.operands();
  if (dumps) {
    output.write(users.table(base::Wait::yes)->text());
  } else if (words.size() == 1) {
    output.line("\t{}", users.table(base::Wait::yes)->line_of(words[0]));
  }
  for (size_t index = 1; index < words.size(); ++index) {
    apply_verb(users, words[0], words[index]);
  }
}

void manage_users(Users& users, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "dr:w", 0, 1);
  // Old configurations name the file without -r.
  const std::optional<std::string> path =
      flags.operands().empty() ? flags.value('r') : flags.operands()[0];
  if (path && flags.has('d')) {
    arguments.fail_usage("-d and -r each replace the table, so give only one");
  }
  if (flags.has('d')) {
    users.reset();
  } else if (path) {
    users.read(*path);
  }
  const std::shared_ptr<const UserTable> table = users.table(base::Wait::yes);
  output.line("\tnuser {} len {}", table->size(), table->text().size());
  if (flags.has('w')) {
    users.write();
  } else if (flags.has('d') || (path && path != kUsersPath)) {
    say_it_will_not_last(arguments, output);
  }
}

}  // namespace

void add_user_commands(Server& server) {
  Users& users = server.listeners().users();
  add_server_command(
      server,
      {"uname name [id|:id|%newname|=leader|+member|-member]",
       "Show, add or change a user or group",
       "id adds a user with a home in /active/usr, and :id one without. %newname renames.\n"
       "=leader sets the leader; = alone lets every member lead. + and - change the members.\n"
       "Each change is written to /active/adm/users. 'uname -d' prints the whole table.",
       [&](const auto& arguments, auto& output) { uname(users, arguments, output); }});
  add_server_command(
      server,
      {"users [-d | -r file] [-w]", "Read, reset or write the table of users",
       "-r reads a file of main, such as /active/adm/users after you have edited it; a bad one\n"
       "changes nothing. -d takes the default table. -w writes /active/adm/users.",
       [&](const auto& arguments, auto& output) { manage_users(users, arguments, output); }});
}

}  // namespace fossil
