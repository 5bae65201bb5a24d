#include "venti/program/store_operand.h"

#include <filesystem>

#include "base/text.h"
#include "venti/own/open.h"
#include "venti/s3/place.h"

namespace venti {

void add_store_operand(base::Subcommand& command, std::string& store) {
  command.operand("STORE", store, "The store's folder or s3://BUCKET/PREFIX");
}

void require_store_in(const std::string& folder) {
  if (!std::filesystem::exists(folder + "/data")) {
    base::fail(base::ErrorKind::not_found,
               "there is no store in {}; a store is a folder with the file data, such as a "
               "server's DIR/venti",
               folder);
  }
}

OpenedStore::OpenedStore(const std::string& place, OwnStoreOptions options)
    : store_(own_store_at(place, clock_, *this, options)) {
  if (options.read_only && !s3::is_url(place)) {
    require_store_in(place);
  }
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
