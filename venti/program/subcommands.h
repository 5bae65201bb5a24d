#pragma once

#include "base/command_line.h"

// The subcommands of venti. Each is in the file of its name.

namespace venti {

void add_serve(base::CommandLine& program);
void add_read(base::CommandLine& program);
void add_write(base::CommandLine& program);
void add_sync(base::CommandLine& program);
void add_copy(base::CommandLine& program);
void add_vac(base::CommandLine& program);
void add_unvac(base::CommandLine& program);
void add_roots(base::CommandLine& program);
void add_stats(base::CommandLine& program);
void add_check(base::CommandLine& program);
void add_gc(base::CommandLine& program);
void add_pins(base::CommandLine& program);
void add_unpin(base::CommandLine& program);

}  // namespace venti
