#include "base/host.h"
#include "base/text.h"
#include "fossil/commands/commands.h"
#include "fossil/reclaim/forget.h"
#include "fossil/reclaim/reclaim.h"
#include "fossil/server/config.h"

namespace fossil {
namespace {

void print_plan(const ForgetPlan& plan, std::string_view verb, console::Output& output) {
  for (const std::vector<Snapshot>* dropped : {&plan.snapshots, &plan.archives}) {
    for (const Snapshot& snapshot : *dropped) {
      output.line("{} {}", verb, base::printable(snapshot.path));
    }
  }
  for (const venti::Score& root : plan.lost_roots) {
    output.line("stops working at the next reclaim: vac:{}", root.hex());
  }
}

void forget_paths(OpenFileSystem& open, const console::Arguments& arguments,
                  console::Output& output) {
  const console::Flags flags(arguments, "y", 1, SIZE_MAX);
  if (std::ranges::count(flags.operands(), "-y") > 0) {
    arguments.fail_usage("-y goes before the paths");
  }
  if (!flags.has('y')) {
    print_plan(plan_to_forget(open.system(), flags.operands()), "would drop", output);
    output.line("nothing was changed; -y does it");
    return;
  }
  open.require_not_halted();
  if (open.system().volume().read_only()) {
    base::fail(base::ErrorKind::read_only, "file system {} is read-only", open.name());
  }
  const auto announce = [&output](const ForgetPlan& plan) { print_plan(plan, "dropping", output); };
  if (const std::optional<venti::Score> root = forget(open.system(), flags.operands(), announce)) {
    output.line("archive vac:{}", root->hex());
  }
}

// The asker, and those whose pins can be renewed now. They stay open while the result lives.
std::vector<std::shared_ptr<OpenFileSystem>> users_of_store(FileSystems& file_systems,
                                                            const OpenFileSystem& asker) {
  std::vector<std::shared_ptr<OpenFileSystem>> users = file_systems.all_open();
  std::erase_if(users, [&](const std::shared_ptr<OpenFileSystem>& open) {
    const bool can_renew = !open->is_halted() && !open->options().read_only;
    return open.get() != &asker && (open->options().venti != asker.options().venti || !can_renew);
  });
  return users;
}

std::set<venti::Score> roots_to_drop(const console::Arguments& arguments,
                                     const console::Flags& flags, venti::OwnStore& store) {
  if (flags.has('x') == flags.operands().empty()) {
    arguments.fail_usage("scores go with -x, and -x with scores");
  }
  std::set<venti::Score> scores;
  const venti::RootList list = flags.has('x') ? store.roots() : venti::RootList();
  for (const std::string& text : flags.operands()) {
    const std::optional<venti::Score> score = venti::Score::parse(text);
    if (!score || !list.has(*score)) {
      base::fail(base::ErrorKind::not_found, "{} is no root of this store; venti roots lists them",
                 text);
    }
    scores.insert(*score);
  }
  return scores;
}

// They are the usual reason why a reclaim frees less than was hoped.
void mention_snapshots(FileSystem& system, console::Output& output) {
  if (const size_t count = system.snapshots().list(kSnapshotName).size(); count > 0) {
    output.line("what is in /snapshot ({}) stays until it expires or is forgotten",
                base::count_of(count, "snapshot"));
  }
}

// How venti unpin reaches the store, also while this server has it.
std::string unpin_arguments(const Server& server, const std::string& store) {
  if (store == kEmbeddedVenti) {
    return base::shell_quote(server.directory().venti());
  }
  return fmt::format("-h {} {}", base::shell_quote(server.directory().venti_socket().name),
                     base::shell_quote(store));
}

void reclaim_store(Server& server, OpenFileSystem& open, const console::Arguments& arguments,
                   console::Output& output) {
  const console::Flags flags(with_long_flag(with_long_flag(arguments, "json", 'j'), "dry-run", 'n'),
                             "njx", 0, SIZE_MAX);
  open.system().archiver();
  venti::OwnStore* store = open.storage().venti().own();
  if (store == nullptr) {
    base::fail(base::ErrorKind::unsupported,
               "the Venti is '{}', not a store of this server's; run venti gc where its store is",
               open.options().venti);
  }
  open.require_not_halted();
  const auto users = users_of_store(server.file_systems(), open);
  std::vector<FileSystem*> systems(users.size());
  std::ranges::transform(users, systems.begin(), [](const auto& user) { return &user->system(); });

  venti::ReclaimRequest request{.is_dry_run = flags.has('n'),
                                .unwanted_roots = roots_to_drop(arguments, flags, *store),
                                .unpin_arguments = unpin_arguments(server, open.options().venti)};
  request.on_plan = [&](const venti::ReclaimReport& plan) {
    output.write(flags.has('j') ? "" : plan.roots_text(open.system().clock()));
  };
  request.on_progress = [&](uint64_t bytes) { show_progress(open, bytes, output); };
  const venti::ReclaimReport report = reclaim_venti(*store, systems, request);
  if (!report.is_estimate) {
    open.system().log().info("reclaim: " + report.summary());
  }
  output.write(flags.has('j') ? report.json() : report.summary() + "\n" + report.pinned_text());
  if (!flags.has('j')) {
    mention_snapshots(open.system(), output);
  }
}

void mirror(Server& server, OpenFileSystem& open, const console::Arguments& arguments,
            console::Output& output) {
  const console::Flags flags(arguments, "", 0, 1);
  if (flags.operands().empty()) {
    const std::string name = open.housekeeper().mirror().target().name;
    output.line("\tmirror {}", name.empty() ? std::string(kNoVenti) : shown(name));
    return;
  }
  const std::string name = normalized_venti(flags.operands()[0]);
  if (name != kNoVenti && (name == kEmbeddedVenti || name == open.options().venti)) {
    arguments.fail_usage("a mirror is another store, at an address or in a bucket");
  }
  // After a power cut the lease of the last run may still stand.
  const Dialing dialing = arguments.context->at_start ? Dialing::later : Dialing::now;
  open.set_mirror(name == kNoVenti ? "" : name, dialing);
  if (!server.options().keeps_config || open.name() != kMainName) {
    say_it_will_not_last(arguments, output);
  } else if (!arguments.context->at_start) {
    remember_mirror(server.directory().config(), name);
  }
}

}  // namespace

void add_store_commands(Server& server) {
  add_command(
      server,
      {"forget [-y] path ...", "Drop snapshots or archives; without -y, only say what would go",
       "A path may also be a directory of them, such as /archive/2024.\n"
       "The scores that list a forgotten archive stop working at the next reclaim. It prints\n"
       "them first, and last a new score for all that remains, which serves until the next "
       "archive.",
       forget_paths});
  add_command(
      server,
      {"reclaim [-n] [--json] [-x score ...]", "Free the blocks in Venti that nothing kept needs",
       "It keeps what any disk has pinned, and every root that has not been forgotten.\n"
       "-n only says what would go. -x also lets go of those roots, of other clients or damaged.",
       [&server](OpenFileSystem& open, const auto& arguments, auto& output) {
         reclaim_store(server, open, arguments, output);
       }});
  add_command(
      server,
      {"mirror [address|s3://bucket/prefix|none]", "Show or set where each archive is also copied",
       "It is remembered in config. status shows the lag. Damaged blocks are healed from there.",
       [&server](OpenFileSystem& open, const auto& arguments, auto& output) {
         mirror(server, open, arguments, output);
       }});
}

}  // namespace fossil
