#pragma once

#include "console/command_table.h"
#include "fossil/service/listeners.h"
#include "fossil/system/scheduler.h"

// The console's commands, a file for each group. What they are given must outlive the table.

namespace fossil {

// snap, snapclean, snaptime, epoch, vac and last.
void add_history_commands(console::CommandTable& table, FileSystem& file_system,
                          Scheduler& scheduler, const base::Clock& clock);

// sync, df, check and lowspace.
void add_disk_commands(console::CommandTable& table, FileSystem& file_system);

// listen, aname and venti. `venti_in_use` is what --venti would be given.
void add_server_commands(console::CommandTable& table, Listeners& listeners,
                         const std::string& venti_in_use);

// What `check` prints. Throws `damaged` if it finds a problem.
void check_and_report(FileSystem& file_system, console::Output& output);

}  // namespace fossil
