#include <string_view>

#include "fossil/program/mounting.h"
#include "fossil/program/subcommands.h"

int main(int argc, char** argv) {
  if (argc > 0 && std::string_view(argv[0]).ends_with(fossil::kMountProgramName)) {
    return fossil::run_as_mount_program({argv + 1, argv + argc});
  }
  base::CommandLine program("fossilfs", "An archival file server, after Plan 9's Fossil and Venti",
                            "fossilfs serve &\n  fossilfs put notes.txt /active/\n"
                            "  fossilfs con snap");
  fossil::add_serve(program);
  fossil::add_mount(program);
  fossil::add_con(program);
  fossil::add_ls(program);
  fossil::add_cat(program);
  fossil::add_put(program);
  fossil::add_get(program);
  fossil::add_history(program);
  fossil::add_diff(program);
  fossil::add_restore(program);
  fossil::add_retain(program);
  fossil::add_forget(program);
  fossil::add_reclaim(program);
  fossil::add_status(program);
  fossil::add_check(program);
  fossil::add_format(program);
  fossil::add_grow(program);
  fossil::add_conf(program);
  fossil::add_last(program);
  program.set_advice("console commands go after con, as in fossilfs con snap");
  return program.run(argc, argv);
}
