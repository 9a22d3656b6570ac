// Package memory says how much more memory the process may use, shares it among jobs that run side
// by side, and turns running out of it into a refusal.
package memory

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

const (
	// assumed stands in for the free memory of a system that does not tell.
	assumed = 8 << 30
	// negligible is a need that is granted unasked, since asking takes a garbage collection.
	negligible = 16 << 20
)

// Available is the bytes that can still be had without swapping or being killed: the least of
// free memory, the limits of the control group and of the process, and GOMEMLIMIT. It collects the
// garbage first, and counts what that frees.
func Available() int64 {
	runtime.GC()
	free, released := metric("/memory/classes/heap/free:bytes"), metric("/memory/classes/heap/released:bytes")
	room := int64(unlimited)
	if limit := debug.SetMemoryLimit(-1); limit != collectorLimit.Load() {
		room = limit
	}
	// Released pages are no longer resident, but keep their addresses.
	return max(1, min(residentRoom()+free, addressRoom()+free+released, room))
}

func metric(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// Allowance is the memory that one job may take. The zero value is ready for use.
type Allowance struct {
	Bytes int64 // 0 until a need was large enough to ask
}

// Fits reports whether all that the job needs leaves a fifth of its allowance to the garbage
// collector. The allowance is what was available when first asked, or the context's [Share] of it.
func (a *Allowance) Fits(ctx context.Context, need int64) bool {
	if need < negligible {
		return true
	}
	share, shared := ctx.Value(shareKey{}).(*Share)
	if a.Bytes == 0 {
		if a.Bytes = Available(); shared {
			a.Bytes = max(1, a.Bytes/share.parts)
		}
	}
	fits := need <= a.Bytes/5*4
	if !fits && shared {
		share.short.Store(true)
	}
	return fits
}

// Share is one of several equal parts of the memory.
type Share struct {
	parts int64
	short atomic.Bool
}

type shareKey struct{}

// Divide gives a context under which an [Allowance] is one of so many parts.
func Divide(ctx context.Context, parts int) (context.Context, *Share) {
	share := &Share{parts: int64(parts)}
	return context.WithValue(ctx, shareKey{}, share), share
}

// RanShort reports whether a need did not fit, so that more memory could change the outcome.
func (s *Share) RanShort() bool { return s.short.Load() }
