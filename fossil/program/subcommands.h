#pragma once

#include "base/command_line.h"

// The subcommands of fossilfs. Each is in the file of its name, or in past.cpp or shrink.cpp.

namespace fossil {

void add_serve(base::CommandLine& program);
void add_mount(base::CommandLine& program);
void add_con(base::CommandLine& program);
void add_ls(base::CommandLine& program);
void add_cat(base::CommandLine& program);
void add_put(base::CommandLine& program);
void add_get(base::CommandLine& program);
void add_check(base::CommandLine& program);
void add_format(base::CommandLine& program);
void add_grow(base::CommandLine& program);
void add_last(base::CommandLine& program);
void add_conf(base::CommandLine& program);
void add_status(base::CommandLine& program);
void add_history(base::CommandLine& program);
void add_diff(base::CommandLine& program);
void add_restore(base::CommandLine& program);
void add_retain(base::CommandLine& program);
void add_forget(base::CommandLine& program);
void add_reclaim(base::CommandLine& program);

}  // namespace fossil
