#pragma once

// Lets a command that is interrupted remove the file that it was writing.

namespace base {

// From now on SIGINT and SIGTERM are only noted. A second one, or two more seconds, end the
// process.
void catch_interruption();

// Throws `unavailable` once one has come.
void throw_if_interrupted();

// Throws the same if one comes while there is nothing to read, as from an idle pipe or terminal.
void await_input(int descriptor);

// Ends the process by that signal, if one has come, so that a shell knows to stop too.
void die_if_interrupted();

}  // namespace base
