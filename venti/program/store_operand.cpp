#include "venti/program/store_operand.h"

#include "base/text.h"
#include "venti/own/open.h"

namespace venti {

void add_store_operand(base::Subcommand& command, std::string& store) {
  command.operand("STORE", store, "The store's folder or s3://BUCKET/PREFIX");
}

OpenedStore::OpenedStore(const std::string& place, OwnStoreOptions options)
    : store_(own_store_at(place, clock_, *this, options)) {
  store_->open();
}

void OpenedStore::write(base::Level level, std::string_view message) {
  if (level != base::Level::info) {
    fmt::print(stderr, "venti: {}\n", base::printable(message));
  }
  if (level == base::Level::error) {
    has_logged_damage_ = true;
  }
}

}  // namespace venti
