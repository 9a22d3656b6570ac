// Package live serves a page that follows a model file: it draws the net, computes its results,
// plays the token game and plots sweeps.
//
// The server listens on 127.0.0.1 only, answers no other site, reads no file but the model and the
// data files that it names, and writes none. It keeps no state for a page: each request names the save and the parameters that
// it is about, and its work ends with the request. The routes serve that page alone, and may
// change with it.
package live

import (
	"context"
	"embed"
	"errors"
	"io/fs"
	"net"
	"net/http"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/tpn/tpn/petri"
)

// Model says what the page shows.
type Model struct {
	// Name is the path of the file to follow. With Text it is only what a command line would call
	// the model: a bundled model's name, or "-" for standard input.
	Name string
	// Text, unless nil, is a model that never changes. No file is then followed.
	Text []byte
}

// Options adjust a [Server]. The zero value takes a free port and all cores.
type Options struct {
	Port      int
	Overrides petri.Overrides // the parameters that a page starts with
	Net       string          // which net of a file that holds several
	Threads   int             // cores for one computation
}

// The most work of each kind at once, over all pages. Further requests wait their turn.
const maxComputations, maxLayouts, maxGames = 4, 2, 2

// Server is a live page on a port of 127.0.0.1.
type Server struct {
	model        Model
	options      Options
	listener     net.Listener
	file         *follower
	computations *semaphore.Weighted
	layouts      *semaphore.Weighted
	games        *semaphore.Weighted
	sweeps       stoppable
}

// Listen reads the model and takes the port; [Server.Serve] must follow. A model that is wrong is
// no error, since the page shows its faults. Overrides that do not fit a sound model are one.
func Listen(model Model, options Options) (*Server, error) {
	file, err := newFollower(model, options)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp4", "127.0.0.1:"+strconv.Itoa(options.Port))
	if err != nil {
		return nil, err
	}
	return &Server{
		model: model, options: options, listener: listener, file: file,
		computations: semaphore.NewWeighted(maxComputations),
		layouts:      semaphore.NewWeighted(maxLayouts),
		games:        semaphore.NewWeighted(maxGames),
	}, nil
}

// URL is the address of the page.
func (s *Server) URL() string { return "http://" + s.listener.Addr().String() + "/" }

// Serve answers until the context ends. It then stops all work, frees the port and returns nil.
func (s *Server) Serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	server := &http.Server{
		Handler:                      guard(s.listener.Addr().(*net.TCPAddr).Port, s.routes()),
		BaseContext:                  func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout:            patience,
		IdleTimeout:                  time.Minute,
		DisableGeneralOptionsHandler: true, // it would answer ahead of the guard
	}
	group.Go(func() error { return server.Serve(s.listener) })
	if s.model.Text == nil {
		go s.file.follow(ctx) // not waited for: it may be deep in a large file, and holds nothing
	}
	<-ctx.Done()
	// Requests get a moment to stop the programs that they started. A browser's spare
	// connections would hold up Shutdown for longer.
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if server.Shutdown(grace) != nil {
		server.Close()
	}
	if err := group.Wait(); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

//go:embed page/*.html page/*.css page/*.js page/*.svg
var page embed.FS

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	assets, _ := fs.ReadDir(page, "page") // an embedded folder is always there
	for _, entry := range assets {
		mux.Handle("GET /"+entry.Name(), asset(entry.Name()))
	}
	mux.Handle("GET /{$}", asset("index.html"))
	mux.HandleFunc("GET /api/saves", s.announceSaves)
	mux.HandleFunc("POST /api/net", s.describe)
	mux.Handle("POST /api/picture", work(s, s.layouts, draw))
	mux.Handle("POST /api/game", work(s, s.games, play))
	mux.Handle("POST /api/results", work(s, s.computations, compute))
	mux.Handle("POST /api/sweep", work(s, s.computations, plotSweep))
	mux.Handle("POST /api/slopes", work(s, s.computations, findSlopes))
	mux.Handle("POST /api/stop", &s.sweeps)
	return mux
}
