package sweep_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/solver/sweep"
)

// Find the smallest buffer that loses less than one job in a hundred.
func Example() {
	text, _ := models.Text("mm1k")
	axis, err := sweep.ParseAxis("K=1:20")
	if err != nil {
		log.Fatal(err)
	}
	s, err := sweep.New(sweep.Plan{Models: []sweep.Model{{File: "mm1k", Text: text}}, Axes: []sweep.Axis{axis}})
	if err != nil {
		log.Fatal(err)
	}
	search, err := s.Search(sweep.Goal{Where: "full < 0.01", Minimize: "K"})
	if err != nil {
		log.Fatal(err)
	}
	points, err := s.Run(context.Background(), sweep.Options{})
	if err != nil {
		log.Fatal(err)
	}
	report := s.Report(points, search)
	best := &report.Rows[report.Shown[0]]
	fmt.Println(report.Describe(best), best.Verdict)
	// Output: K = 14 meets
}
