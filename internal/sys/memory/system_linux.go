package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// residentRoom is how much more may become resident.
func residentRoom() int64 {
	root := os.DirFS("/")
	return min(free(root), groupRoom(root))
}

// addressRoom is how much more may be mapped.
func addressRoom() int64 {
	root := os.DirFS("/")
	return min(limitRoom(root, unix.RLIMIT_AS, "VmSize:"), limitRoom(root, unix.RLIMIT_DATA, "VmData:"))
}

// number reads the number that follows a label in a file, or with no label, that starts it.
func number(root fs.FS, file, label string) (int64, bool) {
	data, _ := fs.ReadFile(root, file) // a file that is missing has no number
	words := strings.Fields(string(data))
	at := slices.Index(words, label) + 1
	if at == len(words) || at == 0 && label != "" {
		return 0, false
	}
	n, err := strconv.ParseInt(words[at], 10, 64)
	return n, err == nil
}

func free(root fs.FS) int64 {
	if kib, ok := number(root, "proc/meminfo", "MemAvailable:"); ok {
		return kib << 10
	}
	return assumed
}

// groupRoom looks at the process's control groups and their ancestors, in version 1 and 2.
// The file cache that a group is charged for can be dropped, and so counts as room.
func groupRoom(root fs.FS) int64 {
	room := int64(math.MaxInt64)
	data, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(data)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(parts) < 3 || parts[1] != "" && parts[1] != "memory" {
			continue
		}
		base, limitFile, used := "sys/fs/cgroup", "memory.max", "anon"
		if parts[1] == "memory" {
			base, limitFile, used = "sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"
		}
		for dir := path.Clean("/" + parts[2]); ; dir = path.Dir(dir) {
			if limit, ok := number(root, path.Join(base, dir, limitFile), ""); ok {
				inUse, _ := number(root, path.Join(base, dir, "memory.stat"), used)
				room = min(room, limit-inUse)
			}
			if dir == "/" {
				break
			}
		}
	}
	return room
}

func limitRoom(root fs.FS, resource int, label string) int64 {
	var limit unix.Rlimit
	if unix.Getrlimit(resource, &limit) != nil || limit.Cur >= unlimited {
		return unlimited
	}
	kib, _ := number(root, "proc/self/status", label)
	return int64(limit.Cur) - kib<<10
}
