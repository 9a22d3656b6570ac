package live_test

import (
	"context"
	"fmt"
	"log"
	"net/http"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/render/live"
)

func ExampleListen() {
	text, _ := models.Text("mm1k")
	server, err := live.Listen(live.Model{Name: "mm1k", Text: text}, live.Options{}) // with no Text, it follows a file
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		defer stop()
		if page, err := http.Get(server.URL()); err == nil {
			page.Body.Close()
			fmt.Println(page.Status, page.Header.Get("Content-Type"))
		}
	}()
	if err := server.Serve(ctx); err != nil {
		log.Fatal(err)
	}
	// Output: 200 OK text/html; charset=utf-8
}
