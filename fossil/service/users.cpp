#include "fossil/service/users.h"

#include "base/text.h"

namespace fossil {
namespace {

constexpr uint64_t kLargestUsersFile = 16 * base::kMiB;

}  // namespace

std::shared_ptr<const UserTable> Users::table(base::Wait wait) {
  if (const std::lock_guard lock(mutex_); table_) {
    return table_;
  }
  const auto loaded = std::make_shared<UserTable>(UserTable::parse(read_users_file(wait)));
  const std::lock_guard lock(mutex_);
  table_ = loaded;
  return loaded;
}

std::string Users::read_users_file(base::Wait wait) {
  User reader{std::string(kAdministrator)};
  reader.unchecked = true;
  Files::Found file = files_.root(wait);
  try {
    for (const std::string& name : base::split_path(kUsersPath)) {
      file = files_.walk(wait, reader, file.handle, name);
    }
  } catch (const base::Error& error) {
    if (base::is_io_failure(error.kind())) {
      throw;
    }
    return "";
  }
  if (file.status.entry.is_directory() || file.status.size > kLargestUsersFile) {
    base::fail(base::ErrorKind::invalid, "{} is not a table of users", kUsersPath);
  }
  base::Bytes text(file.status.size);
  text.resize(files_.read(wait, file.handle, 0, text));
  return std::string(base::text_of(text));
}

}  // namespace fossil
