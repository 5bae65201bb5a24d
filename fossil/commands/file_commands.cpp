#include "base/text.h"
#include "fossil/commands/commands.h"

namespace fossil {
namespace {

// The letter for bit 9 of a mode, then that for bit 10, and so on.
constexpr std::string_view kModeLetters = "YUGalLdHSATs";
constexpr uint32_t kFirstLetterBit = venti::kModeSticky;

std::string mode_word(uint32_t mode) {
  std::string word;
  for (size_t index = 0; index < kModeLetters.size(); ++index) {
    word.append((mode & kFirstLetterBit << index) != 0 ? 1 : 0, kModeLetters[index]);
  }
  return word + fmt::format("{:o}", mode & venti::kModePermissions);
}

uint32_t parse_mode(const console::Arguments& arguments, std::string word) {
  const size_t digits = std::min(word.find_first_of("01234567"), word.size());
  const std::optional<uint64_t> permissions = base::parse_number(word.substr(digits), 8);
  // The manual's letter for the temporary bit is not the one that the original prints.
  std::ranges::replace(word, 't', 'T');
  if (!permissions || *permissions > venti::kModePermissions ||
      word.find_first_not_of(kModeLetters) != digits) {
    arguments.fail_usage(fmt::format("'{}' is not a mode such as 664 or d775", word));
  }
  auto mode = static_cast<uint32_t>(*permissions);
  for (const char letter : word.substr(0, digits)) {
    mode |= kFirstLetterBit << kModeLetters.find(letter);
  }
  return mode;
}

std::string stat_line(const std::string& path, const FileStatus& status) {
  const venti::DirEntry& entry = status.entry;
  return fmt::format("stat {} {} {} {} {} {}", shown(path), shown(entry.name), shown(entry.uid),
                     shown(entry.gid), mode_word(entry.mode), status.size);
}

// The administrator's changes go through during a halt, and are durable at once.
void edit_files(OpenFileSystem& open, const std::function<void(AdminFiles&)>& edit) {
  const Volume::Exemption exemption(open.system().volume());
  AdminFiles files(open.system());
  edit(files);
  open.system().volume().sync();
}

void list_files(OpenFileSystem& open, const console::Arguments& arguments,
                console::Output& output) {
  const console::Flags flags(arguments, "", 0, 1);
  const std::string path = flags.operands().empty() ? "/" : flags.operands()[0];
  std::set<std::string> lines;
  AdminFiles files(open.system());
  const std::string prefix = path.ends_with('/') ? path : path + "/";
  if (!files.status(path).entry.is_directory()) {
    lines.insert(path);
  } else if (base::split_path(path) == console::Words{std::string(kSnapshotName)} ||
             base::split_path(path) == console::Words{std::string(kArchiveName)}) {
    for (const Snapshot& snapshot : open.system().snapshots().list(base::split_path(path)[0])) {
      lines.insert(snapshot.path + "/");
    }
  } else {
    for (const FileStatus& file : files.list(path)) {
      lines.insert(prefix + file.entry.name + (file.entry.is_directory() ? "/" : ""));
    }
  }
  for (const std::string& line : lines) {
    output.line("{}", base::printable(line));
  }
}

void create_file(OpenFileSystem& open, const console::Arguments& arguments,
                 console::Output& /*output*/) {
  const console::Words words = console::Flags(arguments, "", 4, 4).operands();
  const AdminFiles::Owned file{words[1], words[2], parse_mode(arguments, words[3])};
  if ((file.mode & venti::kModeSnapshot) != 0) {
    arguments.fail_usage("cannot create with the snapshot bit set");
  }
  require_legal_user_name(file.uid);
  require_legal_user_name(file.gid);
  if (file.uid == "noworld") {
    deny();
  }
  edit_files(open, [&](AdminFiles& files) { files.create(words[0], file); });
}

void remove_files(OpenFileSystem& open, const console::Arguments& arguments,
                  console::Output& output) {
  for_each_operand(console::Flags(arguments, "", 1, SIZE_MAX).operands(), output,
                   [&](const std::string& path) {
                     edit_files(open, [&](AdminFiles& files) { files.remove(path); });
                   });
}

void clri(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  for_each_operand(console::Flags(arguments, "", 1, SIZE_MAX).operands(), output,
                   [&](const std::string& path) {
                     edit_files(open, [&](AdminFiles& files) { files.remove_all(path); });
                   });
}

void stat_files(OpenFileSystem& open, const console::Arguments& arguments,
                console::Output& output) {
  for_each_operand(console::Flags(arguments, "", 1, SIZE_MAX).operands(), output,
                   [&](const std::string& path) {
                     output.line("\t{}", stat_line(path, AdminFiles(open.system()).status(path)));
                   });
}

void wstat(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Words words = console::Flags(arguments, "", 6, 6).operands();
  const auto given = [&](size_t index) {
    return words[index] == "-" ? std::nullopt : std::optional(words[index]);
  };
  FileChange change{.name = given(1), .uid = given(2), .gid = given(3)};
  for (const std::optional<std::string>& id : {change.uid, change.gid}) {
    if (id) {
      require_legal_user_name(*id);
    }
  }
  if (given(4)) {
    change.mode = parse_mode(arguments, words[4]);
  }
  change.size = base::parse_number_in_any_base(words[5]);
  if (given(5) && !change.size) {
    arguments.fail_usage(fmt::format("'{}' is not a length", words[5]));
  }
  output.line("\told: w{}", stat_line(words[0], AdminFiles(open.system()).status(words[0])));
  FileStatus changed;
  edit_files(open, [&](AdminFiles& files) { changed = files.change(words[0], change); });
  output.line("\tnew: w{}", stat_line(words[0], changed));
}

}  // namespace

void add_file_commands(Server& server) {
  add_command(server, {"ls [path]", "List a directory",
                       "For /snapshot and /archive, it lists each whole snapshot.", list_files});
  add_command(server,
              {"create path uid gid perm", "Make an empty file or directory",
               "uid and gid are ids, not names. perm is as stat prints it, such as 664 or d775.",
               create_file});
  add_command(server, {"remove path ...", "Remove files or empty directories", "", remove_files});
  add_command(
      server,
      {"clri path ...", "Remove files with all that is under them, even if damaged",
       "It also takes whole snapshots and archives; an archive's blocks stay in Venti.", clri});
  add_command(
      server,
      {"stat path ...", "Print files' names, owners, modes and lengths",
       "Before the octal mode: a append-only, d directory, l exclusive, s snapshot, T temporary,\n"
       "L symbolic link, U setuid, G setgid, Y sticky, and A, H and S of MS-DOS.",
       stat_files});
  add_command(server, {"wstat path name uid gid perm length",
                       "Change a file's name, owners, mode or length",
                       "The fields are as stat prints them, and - leaves one alone.", wstat});
}

}  // namespace fossil
