package memory

import "golang.org/x/sys/unix"

// residentRoom takes half of all memory, since macOS keeps little of it free.
func residentRoom() int64 {
	size, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return assumed
	}
	return int64(size / 2)
}
