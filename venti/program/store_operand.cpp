#include "venti/program/store_operand.h"

#include <filesystem>

#include "base/error.h"
#include "base/text.h"
#include "venti/store/backend/s3/place.h"
#include "venti/store/backend/s3/s3_bucket.h"
#include "venti/store/backend/s3/state.h"
#include "venti/store/open.h"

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

void require_store_at(const std::string& place) {
  if (!s3::is_url(place)) {
    require_store_in(place);
    return;
  }
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::error);
  if (s3::State::newest_number(*s3::open_bucket(s3::Place::of(place), log)) == 0) {
    base::fail(base::ErrorKind::not_found, "there is no store at {}", place);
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
    base::print_error("venti: {}\n", base::printable(message));
  }
  if (level == base::Level::error) {
    has_logged_damage_ = true;
  }
}

}  // namespace venti
