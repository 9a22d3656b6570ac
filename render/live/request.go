package live

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/tpn/tpn/petri"
)

const (
	maxBody  = 256 << 10        // bytes; room for the longest token game
	patience = 10 * time.Second // with a client that stops sending or reading
)

// decode reads the JSON body of a request, or refuses the request.
func decode[T any](w http.ResponseWriter, r *http.Request) (body T, ok bool) {
	control := http.NewResponseController(w)
	control.SetReadDeadline(time.Now().Add(patience))
	var data bytes.Buffer
	_, err := data.ReadFrom(http.MaxBytesReader(w, r.Body, maxBody))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		http.Error(w, fmt.Sprintf("the request is larger than the limit of %d bytes", maxBody), http.StatusRequestEntityTooLarge)
		return body, false
	}
	if err == nil {
		err = json.Unmarshal(data.Bytes(), &body)
	}
	if err != nil {
		http.Error(w, "the request cannot be read: "+err.Error(), http.StatusBadRequest)
		return body, false
	}
	// The body is read to its end, so from here on the server notices a page that goes away.
	control.SetReadDeadline(time.Time{})
	return body, true
}

// line is one line of an answer. A page gets any number of values, and perhaps then an error.
type line[T any] struct {
	Value *T     `json:"value,omitempty"`
	Error string `json:"error,omitempty"`
	// Outdated marks the error as that of a newer save, which the page is about to hear of.
	Outdated bool `json:"outdated,omitempty"`
	// Field is the id of the field of the page that the error is about, if it is about one.
	Field string `json:"field,omitempty"`
}

// fieldError is a fault in what was typed into one field.
type fieldError struct{ field, text string }

func (e fieldError) Error() string { return e.text }

func (l line[T]) send(w http.ResponseWriter) error {
	data, err := json.Marshal(l)
	if err != nil {
		return line[T]{Error: err.Error()}.send(w)
	}
	return push(w, "application/x-ndjson", string(data)+"\n")
}

// push sends text at once.
func push(w http.ResponseWriter, contentType, text string) error {
	w.Header().Set("Content-Type", contentType)
	control := http.NewResponseController(w)
	control.SetWriteDeadline(time.Now().Add(patience))
	defer control.SetWriteDeadline(time.Time{})
	if _, err := io.WriteString(w, text); err != nil {
		return err
	}
	return control.Flush()
}

// announceSaves is a stream of server-sent events: the id of the newest save, now and at each change.
func (s *Server) announceSaves(w http.ResponseWriter, r *http.Request) {
	for {
		newest, _ := s.file.saves()
		if push(w, "text/event-stream", "retry: 1000\ndata: "+newest.id+"\n\n") != nil {
			return
		}
		select {
		case <-r.Context().Done():
			return
		case <-newest.replaced.Done():
		}
	}
}

// request asks for work on one save with some parameters changed.
type request[Q any] struct {
	Save  string          `json:"save"`
	Set   petri.Overrides `json:"set"`
	Query Q               `json:"query"`
}

// subject is the model that a request is about.
type subject struct {
	*Server
	save      *save
	overrides petri.Overrides
	program   *petri.Program
}

// nets gives the net as it is written, and unfolded with the overrides in it.
func (on subject) nets() (written, flat *petri.Net, err error) {
	if written, err = on.save.model.Build(on.overrides); err == nil {
		flat, err = petri.Unfold(written, on.overrides)
	}
	return written, flat, err
}

// task answers a query with values, each of which replaces the one before.
type task[Q, V any] func(ctx context.Context, on subject, query Q, send func(V)) error

var errReplaced = errors.New("the file has been saved again")

// work runs a task in its turn, and stops it when the page goes away or the file is saved again.
func work[Q, V any](s *Server, turns *semaphore.Weighted, do task[Q, V]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		asked, ok := decode[request[Q]](w, r)
		if !ok {
			return
		}
		ctx, stop := context.WithCancelCause(r.Context())
		defer stop(nil)
		newest, good := s.file.saves()
		defer context.AfterFunc(newest.replaced, func() { stop(errReplaced) })()
		run := func() error {
			if good == nil || good.id != asked.Save {
				return errReplaced
			}
			if err := turns.Acquire(ctx, 1); err != nil {
				return err
			}
			defer turns.Release(1)
			program, err := good.model.Compile(asked.Set)
			if err != nil {
				return err
			}
			return do(ctx, subject{s, good, asked.Set, program}, asked.Query, func(value V) {
				// An engine that is stopped may still give what it has, which is no answer.
				if ctx.Err() == nil {
					if err := (line[V]{Value: &value}).send(w); err != nil {
						stop(err)
					}
				}
			})
		}
		if err := run(); err != nil || ctx.Err() != nil {
			err = cmp.Or(context.Cause(ctx), err)
			typed, _ := errors.AsType[fieldError](err)
			line[V]{Error: err.Error(), Outdated: err == errReplaced, Field: typed.field}.send(w)
		}
	}
}
