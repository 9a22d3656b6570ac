package huge

import "golang.org/x/sys/unix"

// advise asks for huge pages. Go starts a large object on a page boundary, as the
// call requires. A refusal costs only speed.
func advise(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
