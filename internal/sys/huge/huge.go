// Package huge allocates large slices on huge pages where the system offers them.
//
// Linux often grants them only on request. Without them, filling a gigabyte takes
// a quarter of a million page faults, which under a hypervisor can cost more than
// the work done on it, and scattered reads miss the TLB.
package huge

import "unsafe"

// PageSize is the size of a huge page. Smaller slices gain nothing.
const PageSize = 2 << 20

// Make is make([]T, n), on huge pages if it is large enough and they are to be had.
func Make[T any](n int) []T {
	s := make([]T, n)
	var element T
	if size := n * int(unsafe.Sizeof(element)); size >= PageSize {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}

// Clone is slices.Clone by way of [Make].
func Clone[T any](s []T) []T {
	c := Make[T](len(s))
	copy(c, s)
	return c
}
