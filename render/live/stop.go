package live

import (
	"context"
	"errors"
	"net/http"
	"sync"
)

// errStopped is the cause of work that a page ended early, and whose finished part it still wants.
// Hanging up would lose that.
var errStopped = errors.New("stopped")

// stoppable is the work under way that can be ended early, by the ids that its pages made up.
type stoppable struct {
	mu   sync.Mutex
	work map[string]context.CancelCauseFunc
}

// begin gives a context that a request to stop the id ends. The caller must call done.
func (s *stoppable) begin(ctx context.Context, id string) (_ context.Context, done func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.work == nil {
		s.work = map[string]context.CancelCauseFunc{}
	}
	s.work[id] = cancel
	return ctx, func() {
		cancel(nil)
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.work, id)
	}
}

// ServeHTTP stops the work whose id is the query, and answers whether there was any.
func (s *stoppable) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	asked, ok := decode[request[string]](w, r)
	if !ok {
		return
	}
	s.mu.Lock()
	cancel, found := s.work[asked.Query]
	s.mu.Unlock()
	if found {
		cancel(errStopped)
	}
	line[bool]{Value: &found}.send(w)
}
