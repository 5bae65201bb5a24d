#include "base/mutex.h"
#include "base/text.h"
#include "fossil/commands/commands.h"
#include "fossil/server/name_space.h"

namespace fossil {
namespace {

ListenerSettings listener_settings(const console::Flags& flags) {
  if (flags.has('I')) {
    base::fail(
        base::ErrorKind::unsupported,
        "-I needs /mnt/ipok, which belongs to Plan 9's kernel; use a firewall, or a tls! address");
  }
  return {{flags.has('A'), flags.has('P'), flags.has('W')},
          flags.has('N'),
          flags.has('R'),
          flags.has('O')};
}

bool trusts_any_name(Server& server, const ListenerSettings& settings) {
  return settings.waivers.trusts_names ||
         std::ranges::any_of(server.file_systems().all_open(), [](const auto& open) {
           return open->as_export().waivers.trusts_names;
         });
}

void listen(Server& server, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "AINOPRWd", arguments.words.empty() ? 0 : 1, 1);
  Listeners& listeners = server.listeners();
  if (flags.operands().empty()) {
    for (const base::Address& address : listeners.addresses()) {
      output.line("\t{}", base::printable(address.to_string()));
    }
    return;
  }
  const ListenerSettings settings = listener_settings(flags);
  const base::Address address = base::Address::parse(flags.operands()[0]);
  if (flags.has('d')) {
    listeners.remove(address);
  } else {
    const base::Address bound = listeners.add(address, settings);
    if (bound != address) {
      output.line("\t{}", bound.to_string());
    }
    if (const auto warning = warning_about_trusting(bound);
        warning && trusts_any_name(server, settings)) {
      output.line("warning: {}", *warning);
    }
  }
  say_it_will_not_last(arguments, output);
}

// The sockets that `srv` has posted. Thread-safe.
class PostedServices {
 public:
  explicit PostedServices(Server& server) : server_(server) {}

  void run(const console::Arguments& arguments, console::Output& output) {
    const console::Flags flags(arguments, "AINPRWdp", 0, 1);
    if (flags.operands().empty()) {
      for (const auto& [name, posted] : all()) {
        output.line("\t{}\t{}\t{}", shown(name), posted.is_console ? "console" : "9P",
                    base::printable(posted.address.name));
      }
      return;
    }
    const std::string& name = flags.operands()[0];
    if (flags.has('d')) {
      withdraw(name);
    } else {
      post(name, flags.has('p'), listener_settings(flags));
    }
    say_it_will_not_last(arguments, output);
  }

 private:
  struct Posted {
    base::Address address;
    bool is_console;
  };

  std::map<std::string, Posted> all() {
    const base::Lock lock(mutex_);
    return posted_;
  }

  void post(const std::string& name, bool is_console, const ListenerSettings& settings) {
    const base::Address address = base::Address::unix_socket(service_path(name));
    if (is_console) {
      server_.consoles().listen(address);
    } else {
      server_.listeners().add(address, settings);
    }
    const base::Lock lock(mutex_);
    posted_[name] = {address, is_console};
  }

  void withdraw(const std::string& name) {
    base::Lock lock(mutex_);
    const auto found = posted_.extract(name);
    lock.unlock();
    if (!found) {
      base::fail(base::ErrorKind::not_found, "srv: '{}' not found", name);
    }
    if (found.mapped().is_console) {
      server_.consoles().stop_listening(found.mapped().address);
    } else {
      server_.listeners().remove(found.mapped().address);
    }
  }

  Server& server_;
  base::Mutex mutex_;
  std::map<std::string, Posted> posted_ GUARDED_BY(mutex_);
};

void aname(Exports& exports, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "", 0, 1);
  if (flags.operands().empty()) {
    output.line("\taname {}", shown(exports.default_tree()));
  } else {
    exports.set_default_tree(flags.operands()[0]);
    say_it_will_not_last(arguments, output);
  }
}

void who(const Listeners& listeners, const console::Arguments& arguments, console::Output& output) {
  const console::Flags none(arguments, "");
  const std::vector<NinepService::Summary> connections = listeners.connections();
  size_t listener_width = 0;
  size_t peer_width = 0;
  for (const NinepService::Summary& connection : connections) {
    listener_width = std::max(listener_width, connection.listener.size());
    peer_width = std::max(peer_width, connection.peer.size());
  }
  for (const NinepService::Summary& connection : connections) {
    std::string users;
    for (const std::string& user : connection.users) {
      users += " " + shown(user);
    }
    output.line("\t{:{}} {:{}}{}", base::printable(connection.listener), listener_width,
                connection.peer, peer_width, users);
  }
}

}  // namespace

void add_listener_commands(Server& server) {
  add_server_command(
      server,
      {"listen [-ANOPRWd] [address]", "List, add or remove 9P listeners",
       "An address is tls!host!port, tcp!host!port, host:port or a socket's path. Plain TCP\n"
       "cannot tell who a client is, so it lets nobody in unless -A or -N is given.\n"
       "-A believes the names that clients give. -N lets them in as none.\n"
       "-O opens a Unix socket to this machine's other users, each as themselves.\n"
       "-P waives permissions. -W lets anyone change any file's owner, group and mode.\n"
       "-R lets a 9P2000 rename replace its target, as v9fs expects. -d removes a listener.",
       [&](const auto& arguments, auto& output) { listen(server, arguments, output); }});
  add_server_command(
      server, {"srv [-ANPRWdp] [name]", "List, add or remove sockets in plan9port's name space",
               "That is $NAMESPACE, or else /tmp/ns.$USER.$DISPLAY, where '9p ls name/' looks.\n"
               "-p makes it a console rather than 9P. -d removes it. The rest are as for listen.",
               [services = std::make_shared<PostedServices>(server)](
                   const auto& arguments, auto& output) { services->run(arguments, output); }});
  add_server_command(
      server, {"aname [name]", "Show or set the tree that an empty attach name means",
               "main is the root, with active, archive and snapshot; main/PATH is a subtree.",
               [&](const auto& arguments, auto& output) {
                 aname(server.listeners().exports(), arguments, output);
               }});
  add_server_command(server, {"who", "List the 9P connections, and the users attached on each", "",
                              [&](const auto& arguments, auto& output) {
                                who(server.listeners(), arguments, output);
                              }});
  add_server_command(
      server, {"bind [-b|-a|-c|-bc|-ac] new old", "Not available: it belongs to Plan 9's kernel",
               "", [](const auto& /*arguments*/, auto& /*output*/) {
                 base::fail(
                     base::ErrorKind::unsupported,
                     "bind belongs to Plan 9's kernel; here, name the device by its own path");
               }});
}

}  // namespace fossil
