#include "fossil/export/attachment.h"

namespace fossil {

Attachment::Attachment(std::shared_ptr<const Export> source, Users& users,
                       uint64_t users_generation, User user, NodePointer top)
    : source_(std::move(source)),
      top_(std::move(top)),
      qid_salt_(source_->qid_salt()),
      users_(users),
      users_generation_(users_generation),
      user_(std::make_shared<User>(std::move(user))) {}

std::shared_ptr<const User> Attachment::user() const {
  const base::Lock lock(mutex_);
  if (const uint64_t generation = users_.generation(); generation != users_generation_) {
    if (std::shared_ptr<const UserTable> table = users_.loaded()) {
      auto renewed = std::make_shared<User>(*user_);
      renewed->table = std::move(table);
      user_ = std::move(renewed);
      users_generation_ = generation;
    }
  }
  return user_;
}

}  // namespace fossil
