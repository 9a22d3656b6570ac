//go:build !linux && !darwin

package memory

func residentRoom() int64 { return assumed }
