#include "base/holes.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "base/error.h"
#include "base/host_file.h"

namespace base {
namespace {

constexpr off_t kStatBlockBytes = 512;
constexpr size_t kHolePageBytes = 4 * kKiB;

struct DataRange {
  uint64_t start = 0;
  uint64_t end = UINT64_MAX;
};

// After the last data it is the end of the file. If the host cannot tell, it is all the rest.
DataRange find_data(int descriptor, off_t offset) {
  const off_t data = ::lseek(descriptor, offset, SEEK_DATA);
  if (data < 0) {
    const off_t end = errno == ENXIO ? ::lseek(descriptor, 0, SEEK_END) : offset;
    return {static_cast<uint64_t>(std::max(end, offset))};
  }
  const off_t hole = ::lseek(descriptor, data, SEEK_HOLE);
  return {static_cast<uint64_t>(std::max(data, offset)),
          hole > std::max(data, offset) ? static_cast<uint64_t>(hole) : UINT64_MAX};
}

DataRange move_to_data(int descriptor, uint64_t offset, size_t alignment, std::string_view path) {
  DataRange range = find_data(descriptor, static_cast<off_t>(offset));
  range.start -= range.start % alignment;
  if (range.end != UINT64_MAX) {
    range.end = divide_up(range.end, alignment) * alignment;
  }
  if (::lseek(descriptor, static_cast<off_t>(range.start), SEEK_SET) < 0) {
    fail_system("cannot read", path);
  }
  return range;
}

}  // namespace

// The files of /sys claim a page and no blocks.
bool has_holes(const struct stat& status) {
  return S_ISREG(status.st_mode) && status.st_size > static_cast<off_t>(kHolePageBytes) &&
         status.st_blocks < status.st_size / kStatBlockBytes;
}

uint64_t read_pieces(int descriptor, const ReadingPlan& plan, std::string_view path,
                     const PlacedByteSink& consume) {
  DataRange left{0, plan.skips_holes ? 0 : UINT64_MAX};
  while (true) {
    if (left.start == left.end) {
      left = move_to_data(descriptor, left.start, plan.alignment, path);
    }
    const size_t wanted = std::min<uint64_t>(plan.buffer.size(), left.end - left.start);
    const size_t count = read_fully(descriptor, plan.buffer.first(wanted), path);
    consume(left.start, plan.buffer.first(count));
    left.start += count;
    if (count < wanted) {
      return left.start;
    }
  }
}

void drop_zero_pages(uint64_t offset, ByteView bytes, const PlacedByteSink& consume) {
  size_t start = 0;
  const auto pass_on_until = [&](size_t end) {
    if (end > start) {
      consume(offset + start, bytes.subspan(start, end - start));
    }
  };
  for (size_t page = 0; page < bytes.size();) {
    const size_t size =
        std::min<size_t>(kHolePageBytes - (offset + page) % kHolePageBytes, bytes.size() - page);
    if (all_zero(bytes.subspan(page, size))) {
      pass_on_until(page);
      start = page + size;
    }
    page += size;
  }
  pass_on_until(bytes.size());
}

}  // namespace base
