#include "ninep/codec/codec.h"

#include <concepts>

namespace ninep {
namespace {

using base::ErrorKind;

constexpr size_t kEntryFixedSize = 49;
constexpr size_t kDirectoryEntryFixedSize = 24;
constexpr size_t kAttributesSize = 153;

template <typename Record>
concept HasFields = requires(Record record) { Record::fields(record); };

auto qid_fields(auto& qid) {
  return std::tie(qid.type, qid.version, qid.path);
}

auto stat_fields(auto& stat) {
  return std::tie(stat.type, stat.device, stat.qid, stat.mode, stat.atime, stat.mtime, stat.length,
                  stat.name, stat.uid, stat.gid, stat.muid);
}

class Encoder {
 public:
  explicit Encoder(base::Bytes& output) : writer_(output) {}

  void put_all(const auto& fields) {
    std::apply([this](const auto&... field) { (this->put(field), ...); }, fields);
  }

  void put_entry(const Stat& stat) {
    writer_.u16(static_cast<uint16_t>(entry_size(stat) - 2));
    put_all(stat_fields(stat));
  }

  base::ByteView data() const { return data_; }

 private:
  void put(std::unsigned_integral auto value) {
    base::store_integer<std::endian::little>(writer_.zeros(sizeof value), value);
  }

  void put(const std::string& text) { writer_.string(text); }
  void put(const Qid& qid) { put_all(qid_fields(qid)); }

  template <HasFields Record>
  void put(const Record& record) {
    put_all(Record::fields(record));
  }

  void put(const std::optional<uint32_t>& last_field) {
    if (last_field) {
      put(*last_field);
    }
  }

  void put(const Stat& stat) {
    writer_.u16(static_cast<uint16_t>(entry_size(stat)));
    put_entry(stat);
  }

  void put(base::ByteView data) {
    writer_.u32(static_cast<uint32_t>(data.size()));
    data_ = data;
  }

  template <typename Element>
  void put(const std::vector<Element>& elements) {
    writer_.u16(static_cast<uint16_t>(elements.size()));
    for (const Element& element : elements) {
      put(element);
    }
  }

  base::LittleWriter writer_;
  base::ByteView data_;
};

class Decoder {
 public:
  explicit Decoder(base::ByteView bytes) : reader_(bytes, "a 9P message", ErrorKind::invalid) {}

  void get_all(const auto& fields) {
    std::apply([this](auto&... field) { (this->get(field), ...); }, fields);
  }

  Stat get_entry() {
    Stat stat;
    Decoder entry(reader_.bytes(reader_.u16()));
    entry.get_all(stat_fields(stat));
    entry.expect_end();
    return stat;
  }

  bool at_end() const { return reader_.remaining() == 0; }

  void expect_end() const {
    if (!at_end()) {
      base::fail(ErrorKind::invalid, "a 9P message has {} bytes too many", reader_.remaining());
    }
  }

 private:
  template <std::unsigned_integral Integer>
  void get(Integer& value) {
    const base::ByteView field = reader_.bytes(sizeof value);
    value = static_cast<Integer>(base::load_integer<std::endian::little>(field));
  }

  void get(std::string& text) {
    text = reader_.string();
    if (text.find('\0') != std::string::npos) {
      base::fail(ErrorKind::invalid, "illegal NUL in a 9P string");
    }
  }

  void get(Qid& qid) { get_all(qid_fields(qid)); }
  void get(base::ByteView& data) { data = reader_.bytes(reader_.u32()); }

  template <HasFields Record>
  void get(Record& record) {
    get_all(Record::fields(record));
  }

  void get(std::optional<uint32_t>& last_field) {
    if (!at_end()) {
      last_field = reader_.u32();
    }
  }

  void get(Stat& stat) {
    Decoder field(reader_.bytes(reader_.u16()));
    stat = field.get_entry();
    field.expect_end();
  }

  template <typename Element>
  void get(std::vector<Element>& elements) {
    const size_t count = reader_.u16();
    if (count > kMaxWalkNames && !HasFields<Element>) {
      base::fail(ErrorKind::invalid, "illegal walk of more than {} names", kMaxWalkNames);
    }
    elements.resize(count);
    for (Element& element : elements) {
      get(element);
    }
  }

  base::LittleReader reader_;
};

struct Header {
  uint8_t type;
  uint16_t tag;
};

Header decode_header(base::ByteView message) {
  base::LittleReader reader(message, "a 9P header", ErrorKind::invalid);
  reader.skip(kSizeFieldSize);
  return {reader.u8(), reader.u16()};
}

// Fills `decoded` if it is the kind of message that `type` says.
template <typename Message>
bool decode_if(uint8_t type, Decoder& decoder, auto& decoded) {
  if (type == Message::kType) {
    decoder.get_all(Message::fields(decoded.template emplace<Message>()));
  }
  return type == Message::kType;
}

template <typename... Messages>
void decode_variant(base::ByteView message, std::variant<Messages...>& decoded) {
  const uint8_t type = decode_header(message).type;
  Decoder decoder(message.subspan(kHeaderSize));
  if (!(decode_if<Messages>(type, decoder, decoded) || ...)) {
    base::fail(ErrorKind::invalid, "illegal 9P message type {}", type);
  }
  decoder.expect_end();
}

base::ByteView encode_variant(uint16_t tag, const auto& variant, base::Bytes& head) {
  head.assign(kSizeFieldSize, 0);
  Encoder encoder(head);
  std::visit(
      [&]<typename Message>(const Message& message) {
        encoder.put_all(std::tie(Message::kType, tag));
        encoder.put_all(Message::fields(message));
      },
      variant);
  base::store_integer<std::endian::little>(std::span(head).first(kSizeFieldSize),
                                           head.size() + encoder.data().size());
  return encoder.data();
}

template <HasFields Record>
std::vector<Record> decode_series(base::ByteView data) {
  Decoder decoder(data);
  std::vector<Record> records;
  while (!decoder.at_end()) {
    decoder.get_all(Record::fields(records.emplace_back()));
  }
  return records;
}

}  // namespace

uint8_t type_of(const Request& request) {
  return std::visit([]<typename Message>(const Message&) { return Message::kType; }, request);
}

size_t announced_size(base::ByteView start, size_t limit) {
  const size_t size = base::LittleReader(start, "a 9P header", ErrorKind::invalid).u32();
  if (size < kHeaderSize || size > limit) {
    base::fail(ErrorKind::invalid, "illegal 9P message size {}; the limit is {}", size, limit);
  }
  return size;
}

uint16_t decode_tag(base::ByteView message) {
  return decode_header(message).tag;
}

Request decode_request(base::ByteView message) {
  Request request;
  decode_variant(message, request);
  return request;
}

Reply decode_reply(base::ByteView message) {
  Reply reply;
  decode_variant(message, reply);
  return reply;
}

base::ByteView encode(uint16_t tag, const Request& request, base::Bytes& head) {
  return encode_variant(tag, request, head);
}

base::ByteView encode(uint16_t tag, const Reply& reply, base::Bytes& head) {
  return encode_variant(tag, reply, head);
}

size_t entry_size(const Stat& stat) {
  const size_t size =
      kEntryFixedSize + stat.name.size() + stat.uid.size() + stat.gid.size() + stat.muid.size();
  if (size > UINT16_MAX) {
    base::fail(ErrorKind::too_large, "a stat of {} bytes is too long for 9P", size);
  }
  return size;
}

void append_entry(const Stat& stat, base::Bytes& output) {
  Encoder(output).put_entry(stat);
}

std::vector<Stat> decode_entries(base::ByteView data) {
  Decoder decoder(data);
  std::vector<Stat> entries;
  while (!decoder.at_end()) {
    entries.push_back(decoder.get_entry());
  }
  return entries;
}

size_t entry_size(const DirectoryEntry& entry) {
  return kDirectoryEntryFixedSize + entry.name.size();
}

void append_entry(const DirectoryEntry& entry, base::Bytes& output) {
  Encoder(output).put_all(DirectoryEntry::fields(entry));
}

std::vector<DirectoryEntry> decode_directory_entries(base::ByteView data) {
  return decode_series<DirectoryEntry>(data);
}

size_t entry_size(const ListedEntry& listed) {
  return entry_size(listed.entry) + kAttributesSize;
}

void append_entry(const ListedEntry& listed, base::Bytes& output) {
  Encoder(output).put_all(ListedEntry::fields(listed));
}

std::vector<ListedEntry> decode_listed_entries(base::ByteView data) {
  return decode_series<ListedEntry>(data);
}

void append_entry(const StoredFile& file, base::Bytes& output) {
  Encoder(output).put_all(StoredFile::fields(file));
  base::Writer(output).bytes(file.contents);
}

std::vector<StoredFile> decode_stored_files(base::ByteView data) {
  return decode_series<StoredFile>(data);
}

size_t entry_size(const FetchedFile& file) {
  return kAttributesSize + sizeof(uint32_t) + file.contents.size();
}

std::vector<FetchedFile> decode_fetched_files(base::ByteView data) {
  return decode_series<FetchedFile>(data);
}

base::Bytes head_of(const FetchedFile& file) {
  base::Bytes head;
  Encoder(head).put_all(FetchedFile::fields(file));
  return head;
}

}  // namespace ninep
