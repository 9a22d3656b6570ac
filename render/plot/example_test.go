package plot_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/render/plot"
	"github.com/tpn/tpn/solver/sweep"
)

func ExampleWrite() {
	text, _ := models.Text("mm1k")
	s, err := sweep.New(sweep.Plan{
		Models:   []sweep.Model{{File: "mm1k", Text: text}},
		Axes:     []sweep.Axis{{Name: "K", Values: []petri.Expr{"1", "2", "4", "8"}}},
		Measures: []string{"full"},
	})
	if err != nil {
		log.Fatal(err)
	}
	points, err := s.Run(context.Background(), sweep.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var svg strings.Builder
	if err := plot.Write(&svg, s.Report(points, nil), plot.Options{LogY: true, YLabel: "jobs lost"}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.Contains(svg.String(), ">jobs lost</text>"))
	// Output: true
}
