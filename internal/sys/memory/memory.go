// Package memory says how much more memory the process may use.
package memory

import "runtime/debug"

// assumed stands in for the free memory of a system that does not tell.
const assumed = 8 << 30

// Available is the bytes that can still be had without swapping or being killed: the least of
// free memory, the limits of the control group and of the process, and GOMEMLIMIT.
func Available() int64 { return max(1, min(system(), debug.SetMemoryLimit(-1))) }
