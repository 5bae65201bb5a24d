#pragma once

#include <memory>
#include <string>

#include "tests/bench/load/work.h"

namespace load {

std::unique_ptr<Client> ninep_client(const std::string& address, const Settings& settings);
std::unique_ptr<Client> venti_client(const std::string& address);

}  // namespace load
