#pragma once

#include "fossil/server/server.h"

namespace fossil {

// Fills the server's table.
void add_all_commands(Server& server);

// The groups, a file each.
void add_listener_commands(Server& server);  // listen, srv, aname, who, bind
void add_protocol_commands(Server& server);  // 9p, dflag, msg
void add_user_commands(Server& server);      // uname, users
void add_file_system_commands(
    Server& server);                      // fsys, config, venti, open, close, unconfig, printconfig
void add_disk_commands(Server& server);   // sync, df, halt, unhalt, lowspace, status
void add_check_commands(Server& server);  // check, scrub
void add_snapshot_commands(Server& server);  // snap, snapclean, snaptime, retain, epoch, vac, last
void add_past_commands(Server& server);      // history, diff, restore
void add_store_commands(Server& server);     // forget, reclaim, mirror
void add_file_commands(Server& server);      // ls, create, remove, clri, stat, wstat
void add_block_commands(Server& server);     // label, block, bfree, clre, clrp

// A command that works on the console's current file system, or on each in turn.
struct FileSystemCommand {
  std::string usage;  // Starts with the name.
  std::string summary;
  std::string help;
  std::function<void(OpenFileSystem&, const console::Arguments&, console::Output&)> handler;
};

void add_command(Server& server, FileSystemCommand command);

// The same for one that is about the server as a whole.
struct ServerCommand {
  std::string usage;
  std::string summary;
  std::string help;
  std::function<void(const console::Arguments&, console::Output&)> handler;
};

void add_server_command(Server& server, ServerCommand command);

// For a command that has changed a setting. Says nothing to those that run at each start.
void say_it_will_not_last(const console::Arguments& arguments, console::Output& output);

// For long work, which this ends by throwing once the server is stopping.
void show_progress(OpenFileSystem& open, uint64_t bytes, console::Output& output);

// Takes every "--NAME" for the flag `letter`, wherever it stands.
console::Arguments with_long_flag(console::Arguments arguments, std::string_view name, char letter);

// Calls `work` with each operand. One that fails is reported, and then so does the command.
void for_each_operand(const console::Words& operands, console::Output& output,
                      const std::function<void(const std::string&)>& work);

// As one printable word of a command.
std::string shown(const std::string& word);

}  // namespace fossil
