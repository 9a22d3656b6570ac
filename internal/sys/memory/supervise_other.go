//go:build !linux

package memory

// Supervise does nothing here, where no limit on addresses is looked for.
func Supervise() (done bool, status int, err error) { return false, 0, nil }

// Supervised is always false here.
func Supervised() bool { return false }

func addressRoom() int64 { return unlimited }
