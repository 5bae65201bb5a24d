#include <sys/stat.h>

#include <filesystem>

#include "base/net/socket.h"
#include "ninep/client/client.h"
#include "tests/fossil/program/site.h"
#include "tests/support/environment.h"

namespace tests {
namespace {

struct NamedSite : Site {
  // The server's side of what is posted under `name`.
  base::Socket dial_service(const std::string& name) const {
    return base::dial(base::Address::unix_socket(scratch / "ns/" + name));
  }

  std::string new_disk(const std::string& name) const {
    ok({"format", "--size", "16M", scratch / name});
    return scratch / name;
  }

  ScopedVariable name_space{"NAMESPACE", scratch / "ns"};
};

}  // namespace

TEST_CASE_FIXTURE(NamedSite, "the example configuration of fossil(4) runs") {
  const std::string disk = new_disk("fossil");
  const std::string commands =
      "fsys main config\nfsys main open -AWP\nfsys main\ncreate /active/adm adm sys d775\n"
      "create /active/adm/users adm sys 664\nusers -w\nsrv -p fscons\nsrv fossil\n";
  ok({"conf", "-w", disk}, commands);
  CHECK(ok({"conf", disk}) == commands);
  CHECK(fossilfs({"conf", "-w", disk}, std::string(2000, 'x')).status == 1);
  start({"-f", disk});
  CHECK(!contains(server->errors(), "error"));
  CHECK(!std::filesystem::exists(directory + "/disk"));
  const ninep::RemoteFile root = ninep::Client(dial_service("fossil")).attach("glenda", "");
  CHECK(root.walk("adm/users").stat().gid == "sys");
  CHECK(contains(ok({"cat", "/active/adm/users"}), "noworld:noworld::\n"));
  CHECK(contains(con("who"), "glenda"));

  const base::Socket console = dial_service("fscons");
  console.send(base::bytes_of("echo -n two  words\n"));
  base::Bytes answer(9);
  console.receive_all(answer);
  CHECK(base::text_of(answer) == "two words");
  CHECK(contains(con("srv"), "\tfscons\tconsole\t"));
  con("srv -d fscons");
  CHECK(!std::filesystem::exists(scratch / "ns/fscons"));
}

TEST_CASE_FIXTURE(NamedSite, "the example configuration and commands of fossilcons(8) run") {
  const std::string disk = new_disk("fossil.outside");
  start({"-f", disk, "-c", "users -w"});
  stop();
  write_file(
      scratch / "flproto",
      "srv -p fscons.sources\nsrv -p fscons.sources.adduserd\nsrv sources\nfsys main config " +
          disk +
          "\nfsys main open -c 25600\nfsys main\nusers /active/adm/users\nlisten tcp!127.0.0.1!0\n"
          "msg -m 40 -p 10\nsnaptime -a 0000 -s 15\n");
  start({"-c", ". " + scratch / "flproto"});
  CHECK(!contains(server->errors(), "error"));
  CHECK(con("snaptime") == "\tsnaptime -a 0000 -s 15 -t none");
  CHECK(con("msg").starts_with("\tmsg -m 40 -p 10\n\tnmsg 0 "));
  con("uname rob rob");
  con("uname sys +rob");
  CHECK(con("uname sys") == "\tsys:sys::glenda,rob");
  CHECK(con("stat /active/usr/rob") == "\tstat /active/usr/rob rob rob rob d775 0");
  con("snap -d /snapshot/2003/1220/0700");
  con("clri /active/usr");
  CHECK(con("snap -a -w -s /snapshot/2003/1220/0700 -d /archive/2003/1220")
            .starts_with("/archive/2003/1220\narchive vac:"));
  con("snapclean 0");
  CHECK(ok({"ls", "/archive/2003/1220/usr"}) == "rob\n");
  ok({"check", "--read-data"});
}

TEST_CASE_FIXTURE(NamedSite, "several file systems are served, each with its own files") {
  start();
  const std::string disk = new_disk("other");
  con("fsys other config " + disk);
  CHECK(contains(fossilfs({"con", "fsys other df"}).errors, "not open"));
  con("fsys other venti embedded");
  con("fsys other open -c 200");
  CHECK(con("fsys") == "\tmain\n\tother");
  CHECK(contains(con("printconfig"),
                 "\tfsys other config " + disk + "\n\tfsys other venti embedded"));
  CHECK(contains(ok({"con"}, "fsys other\ncreate /active/file adm adm 644\ndf\n"), "\tother: "));
  CHECK(con("ls /active") == "");
  CHECK(contains(con("fsys all sync"), "\tother sync: "));
  CHECK(contains(con("fsys other snap -a -w"), "vac:"));
  CHECK(fossilfs({"con", "fsys all close"}).status == 1);
  CHECK(fossilfs({"con", "fsys other unconfig"}).status == 1);
  {
    ninep::Client client(base::dial(base::Address::unix_socket(directory + "/9p")));
    const ninep::RemoteFile root = client.attach("adm", "other/active");
    CHECK(root.qid() != client.attach("adm", "main/active").qid());
    CHECK(contains(fossilfs({"con", "fsys other close"}).errors, "busy"));
    CHECK(root.list().size() == 1);
  }
  con("fsys other close");
  CHECK(contains(fossilfs({"con", "fsys other open -V"}).errors, "live in Venti"));
  con("fsys other open -r");
  CHECK(con("fsys other ls /active") == "/active/file");
  CHECK(contains(fossilfs({"con", "fsys other remove /active/file"}).errors, "read-only"));
  con("fsys other close");
  con("fsys other unconfig");
  CHECK(con("fsys") == "\tmain");
}

TEST_CASE_FIXTURE(Site, "9p, dflag, echo, bind and scripts") {
  start();
  CHECK(con("9p Tversion 8192 9P2000") ==
        "\t-> Tversion tag 65535 msize 8192 version '9P2000'\n\t<- Rversion tag 65535 msize 8192 "
        "version '9P2000'");
  con("wstat /active - - - d777 -");
  CHECK(con("dflag") == "dflag 1");
  CHECK(contains(con("9p Tattach 0 ~0 adm main/active"),
                 "<- Rattach tag 1 qid (0000000000000002 1 d)"));
  CHECK(contains(server->errors(), "<- Tattach tag 1 fid 0 afid -1 uname adm aname main/active"));
  CHECK(con("dflag") == "dflag 0");
  CHECK(contains(
      ok({"con"}, "9p Twalk 0 1\n9p Tcreate 1 file 0644 2\n9p Twrite 1 0 hello\n9p Tread 1 1 3\n"),
      "count 3 'ell'"));
  con("9p Twstat 1 new '' '' ~0 ~0 2");
  CHECK(ok({"cat", "/active/new"}) == "he");
  CHECK(contains(con("9p Tclunk 9"), "<- Rerror tag 1 ename "));
  CHECK(contains(fossilfs({"con", "9p Twalk x"}).errors, "usage: Twalk fid newfid"));

  for (const char* line : {"bind -a '#S' /dev", "listen -I tcp!127.0.0.1!0"}) {
    CHECK(contains(fossilfs({"con", line}).errors, "Plan 9's kernel"));
  }
  shell(
      R"(printf 'echo one\r\n\r\nnonsense\r\n\techo two' | iconv -t UTF-16 >"$1"; echo ". $2" >"$2")",
      {scratch / "script", scratch / "loop"});
  for (const Outcome& outcome : {fossilfs({"con", ".", scratch / "script"}),
                                 fossilfs({"con"}, read_file(scratch / "script"))}) {
    CHECK(outcome.output == "one\ntwo\n");
    CHECK(outcome.status == 1);
  }
  CHECK(contains(fossilfs({"con", ".", scratch / "script"}).errors, "script:3: unknown command"));
  CHECK(contains(fossilfs({"con", ".", scratch / "loop"}).errors, "deep"));
}

TEST_CASE_FIXTURE(Site, "uname and users keep the table and its file in step") {
  start();
  for (const char* line :
       {"uname ann 17", "uname crew :crew", "uname crew +ann =ann", "uname ann %anne"}) {
    con(line);
  }
  CHECK(con("stat /active/usr/ann") == "\tstat /active/usr/ann ann 17 17 d775 0");
  CHECK(fossilfs({"ls", "/active/usr/crew"}).status == 1);
  for (const char* wrong : {"uname anne 18", "uname bob 17", "uname adm %boss", "uname crew +bob",
                            "uname crew -adm", "uname a:b c"}) {
    CHECK(fossilfs({"con", wrong}).status == 1);
  }
  stop();
  start();
  CHECK(con("uname crew") == "\tcrew:crew:anne:anne");
  con("uname crew -anne =");
  CHECK(con("uname -d") + "\n" == ok({"cat", "/active/adm/users"}));

  ok({"put", "-", "/active/bad"}, "adm:adm::\nnonsense\n");
  CHECK(contains(fossilfs({"con", "users -r /active/bad"}).errors, "/active/bad:2: "));
  CHECK(con("uname crew") == "\tcrew:crew::");
  CHECK(con("users -d").starts_with("\tnuser 5 len "));
  CHECK(con("users -r /active/adm/users").starts_with("\tnuser 7 len "));
}

TEST_CASE_FIXTURE(Site, "serve takes commands from its flags and its input") {
  server.emplace(Words{FOSSILFS_PROGRAM, "serve", "-d", directory, "--size", "16M", "-t", "-D",
                       "-m", "1", "-c", "snaptime -s 7"},
                 "snaptime\ndflag");
  CHECK(eventually(
      [&] { return contains(server->output(), "\tsnaptime -a 0300 -s 7 -t 10080\ndflag 0\n"); }));
  stop();
  const Outcome outcome =
      fossilfs({"serve", "-c", "fsys main config /nowhere", "-c", "fsys main open"});
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "-c:2: "));
}

TEST_CASE_FIXTURE(Site, "--allow-other opens the 9P socket and nothing else") {
  ok({"format", "--size", "16M"});
  shell(R"(chmod 644 "$1/disk")", {directory});
  start({"--allow-other"});
  CHECK(shell(R"(cd "$1"; find . -perm /077 -printf '%p %m '; echo)", {directory}) ==
        ". 711 ./9p 666 \n");
  if (::geteuid() == 0) {
    shell(R"(chmod 711 "$1"; chmod 666 "$2/cons"; cp "$3" "$1/program")",
          {scratch.path(), directory, FOSSILFS_PROGRAM});
    const Outcome outcome =
        run({"setpriv", "--reuid=54321", scratch / "program", "con", "-d", directory, "df"});
    CHECK(contains(outcome.errors, "the console is for root"));
  }
}

#ifdef FOSSILFS_HAVE_LIBEDIT
namespace {

// Runs con on a terminal and returns all that it showed. `turns` are in pairs: keys to type, and a
// pattern to await before the next.
std::string type_to_con(const Site& site, const Words& turns) {
  Words arguments{site.scratch.path(), FOSSILFS_PROGRAM, site.directory};
  arguments.insert(arguments.end(), turns.begin(), turns.end());
  return shell(R"(cd "$1"; rm -f shown; command="exec '$2' con -d '$3'"; shift 3
                  await() {
                    timeout 60 sh -c 'until grep -qsz "$0" shown; do sleep 0.05; done' "$1"
                    sleep 0.1
                  }
                  {
                    await 'main: '
                    while [ $# -gt 0 ]; do printf "$1"; await "$2"; shift 2; done
                    printf '\004'
                  } | timeout 60 script -qfec "$command" shown)",
               arguments);
}

}  // namespace

TEST_CASE_FIXTURE(Site, "con on a terminal completes words and recalls lines") {
  start();
  ok({"put", "-", "/active/notes.txt"}, "");
  CHECK(contains(type_to_con(*this, {R"(wst\t/act\tno\t- - - 600 -\n)", "new: "}),
                 "new: wstat /active/notes.txt"));
  CHECK(contains(type_to_con(*this, {R"(\020\n)", "new: "}), "old: wstat /active/notes.txt"));
}

TEST_CASE_FIXTURE(Site, "Ctrl-C at con's prompt drops the line, and con goes on") {
  start();
  ok({"put", "-", "/active/notes"}, "kept");
  const std::string shown = type_to_con(*this, {"remove /active/notes", "active/notes", R"(\003)",
                                                "main: .*main: ", R"(snap\n)", "/snapshot/"});
  CHECK(contains(shown, "/snapshot/"));
  CHECK(ok({"cat", "/active/notes"}) == "kept");
}
#endif

TEST_CASE_FIXTURE(NamedSite, "a file system that is closed and opened keeps its settings") {
  start();
  con("snaptime -s 7");
  con("lowspace -s off");
  const std::string commands = "snaptime\nlowspace\nretain\n";
  const std::string settings = ok({"con"}, commands);
  ok({"retain", "--daily", "3"});
  con("fsys main close");
  CHECK(contains(con("status"), "main is configured, but not open"));
  con("fsys main open");
  CHECK(ok({"con"}, commands) == settings);
}

TEST_CASE_FIXTURE(NamedSite, "while main cannot be opened, no other table of users stands in") {
  const std::string other = new_disk("other");
  start({"-c", "fsys main config " + directory + "/absent", "-c", "fsys other config " + other,
         "-c", "fsys other venti none", "-c", "fsys other open"});
  ninep::Client client(base::dial(base::Address::unix_socket(directory + "/9p")));
  CHECK(tests::error_kind([&] { client.attach("adm", "other/active"); }).has_value());
  con("users -d");
  CHECK(client.attach("adm", "other/active").list().empty());
}

TEST_CASE_FIXTURE(Site, "a script that is a pipe is refused, and an error names its line") {
  start();
  const std::string pipe = directory + "/pipe";
  REQUIRE(::mkfifo(pipe.c_str(), 0600) == 0);
  CHECK(contains(fossilfs({"con"}, "echo\n\n. " + pipe + "\n").errors,
                 "standard input:3: " + pipe + " is not a plain file"));
}

}  // namespace tests
