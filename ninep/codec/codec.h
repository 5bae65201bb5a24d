#pragma once

#include <cstdint>
#include <vector>

#include "base/bytes.h"
#include "ninep/codec/messages.h"

// Messages to bytes and back. Decoding trusts nothing, and throws `invalid`.

namespace ninep {

// A message starts with its size, type and tag.
constexpr size_t kSizeFieldSize = 4;
constexpr size_t kHeaderSize = 7;

// Its number on the wire. That of its reply is one more.
uint8_t type_of(const Request& request);

// The size that `start` announces, checked to lie between a bare header and `limit`.
size_t announced_size(base::ByteView start, size_t limit);

// These take a whole message. The data of a read or write is a view of it.
uint16_t decode_tag(base::ByteView message);
Request decode_request(base::ByteView message);
Reply decode_reply(base::ByteView message);

// These replace `head` with the message up to its data, and return the data, which is not copied.
base::ByteView encode(uint16_t tag, const Request& request, base::Bytes& head);
base::ByteView encode(uint16_t tag, const Reply& reply, base::Bytes& head);

// The data of a directory is a series of entries. An entry too large to encode throws `too_large`.
size_t entry_size(const Stat& stat);
void append_entry(const Stat& stat, base::Bytes& output);
std::vector<Stat> decode_entries(base::ByteView data);

// The same for the data of an Rreaddir.
size_t entry_size(const DirectoryEntry& entry);
void append_entry(const DirectoryEntry& entry, base::Bytes& output);
std::vector<DirectoryEntry> decode_directory_entries(base::ByteView data);

// The same for the data of an Rlist.
size_t entry_size(const ListedEntry& listed);
void append_entry(const ListedEntry& listed, base::Bytes& output);
std::vector<ListedEntry> decode_listed_entries(base::ByteView data);

// The same for the data of a Tstore and of an Rfetch. What is decoded has views of `data`.
void append_entry(const StoredFile& file, base::Bytes& output);
std::vector<StoredFile> decode_stored_files(base::ByteView data);
size_t entry_size(const FetchedFile& file);
std::vector<FetchedFile> decode_fetched_files(base::ByteView data);

// All but its contents, which follow.
base::Bytes head_of(const FetchedFile& file);

}  // namespace ninep
