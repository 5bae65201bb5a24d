#include "base/text.h"
#include "fossil/commands/commands.h"

namespace fossil {
namespace {

void listen(Listeners& listeners, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "ANRd", arguments.words.empty() ? 0 : 1, 1);
  if (flags.operands().empty()) {
    for (const base::Address& address : listeners.addresses()) {
      output.line("\t{}", base::printable(address.to_string()));
    }
    return;
  }
  const base::Address address = base::Address::parse(flags.operands()[0]);
  if (flags.has('d')) {
    listeners.remove(address);
    return;
  }
  const Trust untrusting = flags.has('N') ? Trust::as_none : Trust::nobody;
  const base::Address bound = listeners.add(address, flags.has('A') ? Trust::names : untrusting,
                                            {.rename_replaces = flags.has('R')});
  if (bound != address) {
    output.line("\t{}", bound.to_string());
  }
}

void aname(DefaultTree& tree, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "", 0, 1);
  if (flags.operands().empty()) {
    output.line("\taname {}", base::printable(console::quote(tree.get())));
  } else {
    tree.set(flags.operands()[0]);
  }
}

void show_venti(const std::string& in_use, const console::Arguments& arguments,
                console::Output& output) {
  const console::Flags flags(arguments, "", 0, 1);
  if (flags.operands().empty()) {
    output.line("\tventi {}", console::quote(in_use));
  } else if (flags.operands()[0] != in_use) {
    base::fail(base::ErrorKind::unsupported,
               "this server's Venti is '{}'; to change that, restart it with --venti", in_use);
  }
}

}  // namespace

void add_server_commands(console::CommandTable& table, Listeners& listeners,
                         const std::string& venti_in_use) {
  table.add(
      {"listen", "listen [-ANRd] [address]", "List, add or remove 9P listeners",
       "An address is tcp!host!port, host:port or a socket's path. 9P has no authentication,\n"
       "so a TCP listener lets nobody in unless -A trusts the names that clients give, or -N\n"
       "lets all in as none. With -R a 9P2000 rename replaces its target, as v9fs expects.\n"
       "-d removes a listener. To last, it must be in config.",
       [&](const auto& arguments, auto& output) { listen(listeners, arguments, output); }});
  table.add({"aname", "aname [name]", "Show or set the tree that an empty attach name means",
             "main is the root, with active, archive and snapshot; main/PATH is a subtree.",
             [&](const auto& arguments, auto& output) {
               aname(listeners.default_tree(), arguments, output);
             }});
  table.add(
      {"venti", "venti [address|embedded|none]", "Show where archives go",
       "In config, this is where serve --venti is remembered. A running server keeps its Venti,\n"
       "and dials it again by itself whenever the connection is lost.",
       [venti_in_use](const auto& arguments, auto& output) {
         show_venti(venti_in_use, arguments, output);
       }});
}

}  // namespace fossil
