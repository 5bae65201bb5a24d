// Runs the tests, and adds each one's outcome to the file that $FOSSILFS_OUTCOMES names. doctest's
// own count takes a test that skipped itself for one that passed.

#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <fstream>

#include "base/host.h"
#include "tests/support/testing.h"

namespace tests {
namespace {

std::string& skip_advice() {
  static std::string advice;
  return advice;
}

class OutcomeRecorder final : public doctest::IReporter {
 public:
  explicit OutcomeRecorder(const doctest::ContextOptions& /*options*/) {
    if (const std::optional<std::string> path = base::environment_variable("FOSSILFS_OUTCOMES")) {
      path_ = *path;
    }
  }

  // A test's last line counts, so one that crashes has failed.
  void test_case_start(const doctest::TestCaseData& test) override {
    name_ = fmt::format("{}:{} {}", test.m_file.c_str(), test.m_line, test.m_name);
    skip_advice().clear();
    record("failed");
  }

  void test_case_end(const doctest::CurrentTestCaseStats& statistics) override {
    if (statistics.testCaseSuccess) {
      record(skip_advice().empty() ? "passed" : "skipped");
    }
  }

  void report_query(const doctest::QueryData& /*query*/) override {}
  void test_run_start() override {}
  void test_run_end(const doctest::TestRunStats& /*statistics*/) override {}
  void test_case_reenter(const doctest::TestCaseData& /*test*/) override {}
  void test_case_exception(const doctest::TestCaseException& /*exception*/) override {}
  void subcase_start(const doctest::SubcaseSignature& /*subcase*/) override {}
  void subcase_end() override {}
  void log_assert(const doctest::AssertData& /*assertion*/) override {}
  void log_message(const doctest::MessageData& /*message*/) override {}
  void test_case_skipped(const doctest::TestCaseData& /*test*/) override {}

 private:
  void record(std::string_view outcome) const {
    if (!path_.empty()) {
      std::ofstream(path_, std::ios::app)
          << fmt::format("{}\t{}\t{}\n", name_, outcome, skip_advice());
    }
  }

  std::string path_;
  std::string name_;
};

DOCTEST_REGISTER_LISTENER("outcomes", 1, OutcomeRecorder);

}  // namespace

void skip(const std::string& advice) {
  MESSAGE("skipped: ", advice);
  skip_advice() = advice.substr(0, advice.find('\n'));
}

}  // namespace tests
