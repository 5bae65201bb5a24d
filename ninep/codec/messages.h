#pragma once

#include <variant>

#include "ninep/codec/extended_messages.h"
#include "ninep/codec/plan9_messages.h"
#include "ninep/codec/posix_messages.h"

namespace ninep {

// The messages of all dialects. Which of them a connection may use is its session's business.
using Request =
    std::variant<Tversion, Tauth, Tattach, Tflush, Twalk, Topen, Tcreate, Tread, Twrite, Tclunk,
                 Tremove, Tstat, Twstat, Tstatfs, Tlopen, Tlcreate, Tsymlink, Tmknod, Trename,
                 Treadlink, Tgetattr, Tsetattr, Txattrwalk, Txattrcreate, Treaddir, Tfsync, Tlock,
                 Tgetlock, Tlink, Tmkdir, Trenameat, Tunlinkat, Tmount, Tlookup, Tmake, Topenas,
                 Tchange, Tput, Tmove, Tallocate, Tseek, Tcopy, Tlocate, Tlist, Twatch, Tstore,
                 Tfetch>;
using Reply =
    std::variant<Rversion, Rauth, Rattach, Rerror, Rflush, Rwalk, Ropen, Rcreate, Rread, Rwrite,
                 Rclunk, Rremove, Rstat, Rwstat, Rlerror, Rstatfs, Rlopen, Rlcreate, Rsymlink,
                 Rmknod, Rrename, Rreadlink, Rgetattr, Rsetattr, Rxattrwalk, Rxattrcreate, Rreaddir,
                 Rfsync, Rlock, Rgetlock, Rlink, Rmkdir, Rrenameat, Runlinkat, Rmount, Rlookup,
                 Rmake, Ropenas, Rchange, Rput, Rmove, Rallocate, Rseek, Rcopy, Rlocate, Rlist,
                 Rwatch, Rstore, Rfetch>;

}  // namespace ninep
