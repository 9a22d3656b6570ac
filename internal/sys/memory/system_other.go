//go:build !linux && !darwin

package memory

func system() int64 { return assumed }
