package check_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
)

// Kanban with 100 cards in each cell has more markings than an int64 can count.
func ExampleRun_large() {
	text, _ := models.Text("kanban")
	model, err := netfile.Parse("kanban.toml", text)
	if err != nil {
		log.Fatal(err)
	}
	program, err := model.Compile(petri.Overrides{"N": "100"})
	if err != nil {
		log.Fatal(err)
	}
	report, err := check.Run(context.Background(), program, check.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Graph.Counts.Markings, "markings; deadlock:", report.Deadlock)
	// Output: 17263002294682342171 markings; deadlock: no
}
