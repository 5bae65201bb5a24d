#include "base/text.h"
#include "tests/fuzz/targets/table.h"
#include "venti/store/backend/s3/digests.h"
#include "venti/store/backend/s3/replies.h"

namespace fuzz {
namespace {

base::Bytes reply_of(uint16_t status, base::ByteView body) {
  base::Bytes input;
  base::Writer(input).u16(status);
  base::Writer(input).bytes(body);
  return input;
}

}  // namespace

// A status, and a body that is taken for everything that a bucket can send.
void run_s3_replies(base::ByteView input) {
  namespace s3 = venti::s3;
  base::Reader reader(input, "a reply");
  const s3::HttpReply reply{reader.u16(), {base::to_bytes(reader.bytes(reader.remaining()))}};
  const base::ByteView body = reply.object.bytes;
  const std::string message = s3::refusal({"s3://pail", "pail", ""}, reply).what();
  base::invariant(base::printable(message) == message && message.size() < 300,
                  "a message quotes no more of a reply than a word");
  base::invariant(reply.status != 200 || !s3::has_error_body(reply) || s3::is_passing(reply) ||
                      !s3::error_code(reply).empty(),
                  "an error is never taken for success");
  for (const s3::Listed& object : s3::parse_listing(body).value_or(s3::ListingPage()).objects) {
    s3::SegmentName::parse(object.key);
  }
  if (const std::optional<s3::SegmentIndex> index = s3::SegmentIndex::decode(body)) {
    base::invariant(index->encode().size() <= body.size(), "an index holds what was sent");
  }
  s3::SegmentIndex::of(body);
  s3::digests_of(body);
}

Seeds s3_reply_seeds() {
  return {
      reply_of(
          200,
          base::bytes_of(
              R"(<?xml version="1.0"?><ListBucketResult xmlns="http://s3/">)"
              "<IsTruncated>true</IsTruncated><NextContinuationToken>a+b</NextContinuationToken>"
              "<Contents><Key>00000001-00000002-00000000</Key><ETag>&quot;x&#34;</ETag>"
              "<Size>7</Size><Owner/></Contents></ListBucketResult>")),
      reply_of(400, base::bytes_of("<Error><Code>AuthorizationHeaderMalformed</"
                                   "Code><Region>eu-west-1</Region></Error>")),
      reply_of(200, base::bytes_of("\n<Error><Code>SlowDown</Code></Error>")),
      reply_of(200, venti::s3::SegmentIndex{40, {{1, 0, 13}}}.encode())};
}

}  // namespace fuzz
