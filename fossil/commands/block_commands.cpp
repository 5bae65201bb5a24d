#include <fmt/ranges.h>

#include "base/text.h"
#include "fossil/commands/commands.h"
#include "fossil/space/labels.h"

namespace fossil {
namespace {

uint32_t parse_field(const console::Arguments& arguments, const std::string& word,
                     uint32_t most = UINT32_MAX) {
  const std::optional<uint64_t> value = base::parse_number_in_any_base(word);
  if (!value || *value > most) {
    arguments.fail_usage(fmt::format("'{}' is not a number up to {}", word, most));
  }
  return static_cast<uint32_t>(*value);
}

Address parse_address(OpenFileSystem& open, const console::Arguments& arguments,
                      const std::string& word) {
  return Address{parse_field(arguments, word, open.system().volume().layout().block_count() - 1)};
}

base::Bytes parse_hex(const console::Arguments& arguments, const std::string& digits,
                      size_t count) {
  base::Bytes bytes;
  for (size_t at = 0; digits.size() == 2 * count && at < digits.size(); at += 2) {
    if (const std::optional<uint64_t> byte = base::parse_number(digits.substr(at, 2), 16)) {
      bytes.push_back(static_cast<uint8_t>(*byte));
    }
  }
  if (bytes.size() != count) {
    arguments.fail_usage(fmt::format("the data must be {} hexadecimal digits", 2 * count));
  }
  return bytes;
}

// Each edit is in place on the disk before the next, so that the printed command can undo it.
void edit_disk(OpenFileSystem& open, const std::function<void(Transaction&)>& edit) {
  Volume& volume = open.system().volume();
  const Volume::Exemption exemption(volume);
  volume.checkpoint();
  volume.run_unsynced([&](Transaction& transaction) {
    edit(transaction);
    open.system().tree().forget_indexes();
  });
  volume.checkpoint();
}

Label label_at(OpenFileSystem& open, Address address) {
  Label label;
  open.system().volume().run_unsynced(
      [&](Transaction& transaction) { label = read_label(transaction, address); });
  return label;
}

std::string label_line(Address address, const Label& label) {
  return fmt::format("label {:#x} {} {} {} {} {:#x}", number(address), number(label.type),
                     label.state, number(label.epoch), number(label.epoch_close),
                     number(label.tag));
}

std::string block_line(OpenFileSystem& open, Address address, size_t offset, size_t count) {
  base::Bytes bytes;
  open.system().volume().run_unsynced([&](Transaction& transaction) {
    bytes = base::to_bytes(
        transaction.read(Place{transaction.layout().data_page(address), offset, count}));
  });
  return fmt::format("block {:#x} {} {} {:02X}", number(address), offset, count,
                     fmt::join(bytes, ""));
}

void write_bytes(OpenFileSystem& open, Address address, size_t offset, base::ByteView bytes) {
  edit_disk(open, [&](Transaction& transaction) {
    if (!read_label(transaction, address).in_use()) {
      base::fail(base::ErrorKind::invalid, "block {:#x} is not in use", number(address));
    }
    base::copy_bytes(bytes, transaction.modify(Place{transaction.layout().data_page(address),
                                                     offset, bytes.size()}));
  });
}

void label(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const size_t count = arguments.words.size() > 1 ? 6 : 1;
  const console::Words words = console::Flags(arguments, "", count, count).operands();
  const Address address = parse_address(open, arguments, words[0]);
  const Label old = label_at(open, address);
  if (count == 1) {
    output.line("{}", label_line(address, old));
    return;
  }
  const auto field = [&](size_t index, uint32_t present, uint32_t most) {
    return words[index] == "-" ? present : parse_field(arguments, words[index], most);
  };
  const Label changed{static_cast<uint8_t>(field(2, old.state, UINT8_MAX)),
                      static_cast<venti::BlockType>(field(1, number(old.type), UINT8_MAX)),
                      Epoch{field(3, number(old.epoch), UINT32_MAX)},
                      Epoch{field(4, number(old.epoch_close), UINT32_MAX)},
                      Tag{field(5, number(old.tag), UINT32_MAX)}};
  output.line("old: {}", label_line(address, old));
  edit_disk(open, [&](Transaction& transaction) { write_label(transaction, address, changed); });
  output.line("new: {}", label_line(address, changed));
}

void block(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Words words = console::Flags(arguments, "", 2, 4).operands();
  const Address address = parse_address(open, arguments, words[0]);
  const uint32_t size = open.system().volume().layout().block_size();
  const uint32_t offset = parse_field(arguments, words[1], size - 1);
  const uint32_t count =
      std::min(size - offset, words.size() > 2 ? parse_field(arguments, words[2]) : size);
  if (words.size() < 4) {
    output.line("\t{}", block_line(open, address, offset, count));
    return;
  }
  const base::Bytes bytes = parse_hex(arguments, words[3], count);
  output.line("\told: {}", block_line(open, address, offset, count));
  write_bytes(open, address, offset, bytes);
  output.line("\tnew: {}", block_line(open, address, offset, count));
}

void bfree(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  std::vector<Address> addresses;
  const console::Flags flags(arguments, "", 1, SIZE_MAX);
  for (const std::string& word : flags.operands()) {
    addresses.push_back(parse_address(open, arguments, word));
  }
  for (const Address address : addresses) {
    if (const Label old = label_at(open, address); old.is_free()) {
      output.line("{:#x} is already free", number(address));
    } else {
      output.line("{}", label_line(address, old));
      edit_disk(open,
                [&](Transaction& transaction) { write_label(transaction, address, Label()); });
    }
  }
}

// `blank` is an empty entry or pointer.
void clear_slots(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output,
                 base::ByteView blank) {
  const console::Words words = console::Flags(arguments, "", 2, SIZE_MAX).operands();
  const Address address = parse_address(open, arguments, words[0]);
  const venti::BlockType type = label_at(open, address).type;
  if (blank.size() == venti::kEntrySize ? type != venti::BlockType::directory
                                        : !venti::is_pointer(type)) {
    base::fail(base::ErrorKind::invalid, "wrong block type");
  }
  const auto last =
      static_cast<uint32_t>(open.system().volume().layout().block_size() / blank.size() - 1);
  std::vector<size_t> offsets;
  for (const std::string& word : std::span(words).subspan(1)) {
    offsets.push_back(parse_field(arguments, word, last) * blank.size());
  }
  for (const size_t offset : offsets) {
    output.line("\t{}", block_line(open, address, offset, blank.size()));
    write_bytes(open, address, offset, blank);
  }
}

}  // namespace

void add_block_commands(Server& server) {
  add_command(
      server,
      {"label address [type state epoch epochclose tag]", "Show or edit a block's label",
       "- leaves a field alone. Editing can destroy files; check --repair is safer.", label});
  add_command(
      server,
      {"block address offset [count [data]]", "Show or edit a block's bytes, in hexadecimal",
       "Editing can destroy files. The line that it prints first undoes the edit.", block});
  add_command(server, {"bfree address ...", "Mark blocks as free",
                       "It prints the label commands that undo it.", bfree});
  add_command(server, {"clre address slot ...", "Clear entries in a block of entries",
                       "It prints the block commands that undo it.",
                       [](OpenFileSystem& open, const auto& arguments, auto& output) {
                         clear_slots(open, arguments, output, base::Bytes(venti::kEntrySize));
                       }});
  add_command(server, {"clrp address slot ...", "Clear pointers in a block of pointers",
                       "It prints the block commands that undo it.",
                       [](OpenFileSystem& open, const auto& arguments, auto& output) {
                         clear_slots(open, arguments, output, venti::kZeroScore.bytes);
                       }});
}

}  // namespace fossil
