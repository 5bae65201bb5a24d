#include "venti/program/subcommands.h"

int main(int argc, char** argv) {
  base::CommandLine program("venti", "A store of blocks named by their SHA-1, and its clients",
                            "venti serve ~/store &\n  echo hello | venti write\n"
                            "  venti read f572d396fae9206628714fb2ce00f72e94f2258f");
  venti::add_serve(program);
  venti::add_read(program);
  venti::add_write(program);
  venti::add_sync(program);
  venti::add_copy(program);
  venti::add_vac(program);
  venti::add_unvac(program);
  venti::add_roots(program);
  venti::add_stats(program);
  venti::add_check(program);
  venti::add_gc(program);
  venti::add_pins(program);
  venti::add_unpin(program);
  return program.run(argc, argv);
}
