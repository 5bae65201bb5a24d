#include "venti/net/pipeline.h"

#include "tests/venti/blocks.h"

namespace venti::net {
namespace {

std::shared_ptr<ReadCall> call_for(size_t count, uint8_t mark) {
  auto call = std::make_shared<ReadCall>();
  for (; call->unanswered < count; ++call->unanswered) {
    call->blocks.push_back({BlockType::data, Score{{mark}}});
    call->unsent.push_back(call->unanswered);
  }
  return call;
}

void add_writes(WriteLog& writes, size_t count) {
  for (const base::Bytes& block : tests::mixed_blocks(count, 1, 64)) {
    writes.add({BlockType::data, Score::of(block), block});
  }
}

}  // namespace

TEST_CASE("a late read waits behind neither queued writes nor a long read") {
  WriteLog writes(base::kGiB);
  Pipeline pipeline("server", writes);
  add_writes(writes, 500);
  pipeline.add(call_for(500, 1));
  size_t sent = 0;
  while (pipeline.next_request()) {
    ++sent;
  }
  CHECK(sent == kTagCount);

  pipeline.add(call_for(1, 2));
  std::multiset<int> marks;
  for (uint8_t tag = 0; tag < 4; ++tag) {
    pipeline.take({.tag = tag, .error = "i/o error"});
    marks.insert(pipeline.next_request()->score.bytes[0]);
  }
  CHECK(marks == std::multiset<int>{0, 0, 1, 2});
}

TEST_CASE("after a failed sync, every block goes again before the next") {
  WriteLog writes(base::kGiB);
  Pipeline pipeline("server", writes);
  add_writes(writes, 1);
  const auto accept_write_and_send_sync = [&] {
    const Request write = pipeline.next_request().value();
    REQUIRE(write.type == RequestType::write);
    CHECK_FALSE(pipeline.next_request());
    pipeline.take({RequestType::write, write.tag, Score::of(write.data).bytes});
    return pipeline.next_request().value().tag;
  };
  const uint64_t number = writes.request_sync();
  pipeline.take({.tag = accept_write_and_send_sync(), .error = "i/o error"});
  CHECK(writes.refusal());
  CHECK_FALSE(writes.is_durable_below(number));
  writes.retry();
  pipeline.take({RequestType::sync, accept_write_and_send_sync()});
  CHECK(writes.is_durable_below(number));
  CHECK(pipeline.is_idle());
}

TEST_CASE("a reply that fits no request is an error") {
  WriteLog writes(base::kGiB);
  Pipeline pipeline("server", writes);
  pipeline.add(call_for(1, 1));
  const uint8_t tag = pipeline.next_request()->tag;
  CHECK(tests::error_kind([&] { pipeline.take({RequestType::sync, tag}); }) ==
        base::ErrorKind::invalid);
  CHECK(tests::error_kind([&] { pipeline.take({RequestType::read, 200}); }) ==
        base::ErrorKind::invalid);
}

}  // namespace venti::net
