#include "console/terminal/line_editor.h"

#include <algorithm>
#include <clocale>
#include <csignal>
#include <cstdio>
#include <iostream>
#include <memory>
#include <optional>

#include "base/error.h"
#include "base/text.h"

#ifdef FOSSILFS_HAVE_LIBEDIT
#include <histedit.h>
#endif

namespace console {

#ifdef FOSSILFS_HAVE_LIBEDIT
namespace {

constexpr int kLinesRemembered = 1000;

// What libedit's callbacks need.
struct Editing {
  const Completer& completer;
  std::string prompt{};
};

Editing& editing_of(EditLine* editor) {
  void* editing = nullptr;
  el_get(editor, EL_CLIENTDATA, &editing);
  return *static_cast<Editing*>(editing);
}

char* show_prompt(EditLine* editor) {
  return editing_of(editor).prompt.data();
}

int count_letters(std::string_view text) {
  const auto starts_letter = [](char byte) { return !base::continues_letter(byte); };
  return static_cast<int>(std::ranges::count_if(text, starts_letter));
}

unsigned char on_tab(EditLine* editor, int /*key*/) {
  const LineInfo* shown = el_line(editor);
  const std::string line(shown->buffer, shown->cursor);
  Completion completion;
  try {
    completion = complete(line, editing_of(editor).completer);
  } catch (const std::exception&) {
    return CC_REFRESH_BEEP;
  }
  if (!completion.choices.empty()) {
    fmt::print("\n{}\n", base::printable(join_words(completion.choices)));
    return CC_REDISPLAY;
  }
  el_deletestr(editor, count_letters(line.substr(line.size() - completion.replaced)));
  return el_insertstr(editor, completion.text.c_str()) == 0 ? CC_REFRESH : CC_REFRESH_BEEP;
}

volatile std::sig_atomic_t line_abandoned = 0;

// Nothing at the end of the input. Ctrl-C gives an empty line, as in a shell.
std::optional<std::string> edit_line(EditLine* editor) {
  struct sigaction abandon{};
  abandon.sa_handler = [](int /*signal*/) { line_abandoned = 1; };
  struct sigaction before{};
  line_abandoned = 0;
  ::sigaction(SIGINT, &abandon, &before);
  int length = 0;
  const char* typed = el_gets(editor, &length);
  ::sigaction(SIGINT, &before, nullptr);
  if (typed != nullptr) {
    return std::string(typed, std::string_view(typed).find_last_not_of("\r\n") + 1);
  }
  if (line_abandoned == 0) {
    return std::nullopt;
  }
  std::cout << '\n' << std::flush;
  return "";
}

}  // namespace

void LineEditor::read_lines(const std::function<std::string()>& prompt,
                            const std::function<void(const std::string&)>& run) const {
  std::setlocale(LC_CTYPE, "");  // NOLINT(concurrency-mt-unsafe): there are no threads yet.
  const std::unique_ptr<History, void (*)(History*)> past(history_init(), history_end);
  HistEvent event{};
  history(past.get(), &event, H_SETSIZE, kLinesRemembered);
  history(past.get(), &event, H_SETUNIQUE, 1);
  history(past.get(), &event, H_LOAD, history_path_.c_str());

  Editing editing{completer_};
  const std::unique_ptr<EditLine, void (*)(EditLine*)> editor(
      el_init("fossilfs", stdin, stdout, stderr), el_end);
  el_set(editor.get(), EL_CLIENTDATA, &editing);
  el_set(editor.get(), EL_EDITOR, "emacs");
  el_set(editor.get(), EL_SIGNAL, 1);
  el_set(editor.get(), EL_PROMPT, show_prompt);
  el_set(editor.get(), EL_HIST, history, past.get());
  // The narrow form of this call leaks its two strings.
  el_wset(editor.get(), EL_ADDFN, L"complete", L"Complete a word", on_tab);
  el_set(editor.get(), EL_BIND, "^I", "complete", nullptr);
  el_source(editor.get(), nullptr);

  while (true) {
    editing.prompt = prompt();
    const std::optional<std::string> line = edit_line(editor.get());
    if (!line) {
      return;
    }
    if (!line->empty()) {
      history(past.get(), &event, H_ENTER, line->c_str());
      history(past.get(), &event, H_SAVE, history_path_.c_str());
    }
    run(*line);
  }
}
#else
void LineEditor::read_lines(const std::function<std::string()>& prompt,
                            const std::function<void(const std::string&)>& run) const {
  std::string line;
  std::cout << prompt() << std::flush;
  while (std::getline(std::cin, line)) {
    run(line);
    std::cout << prompt() << std::flush;
  }
}
#endif

}  // namespace console
