package expr_test

import (
	"fmt"
	"log"

	"github.com/tpn/tpn/petri/expr"
)

func Example() {
	tree, err := expr.Parse("min(jobs, servers) * (1 / 4)")
	if err != nil {
		log.Fatal(err)
	}
	meanings := map[string]*expr.Node{
		"jobs":    {Kind: expr.Slot, Index: 0},
		"servers": {Kind: expr.Number, Value: 3},
	}
	tree, err = expr.Bind(tree, func(n *expr.Node) *expr.Node { return meanings[n.Text] })
	if err != nil {
		log.Fatal(err)
	}
	rate := expr.Compile[int32](tree)
	fmt.Println(tree)
	fmt.Println(rate([]int32{2}), rate([]int32{10}))
	// Output:
	// min($0, 3) * 0.25
	// 0.5 0.75
}

func ExampleQuote() {
	fmt.Println(expr.Quote("λ1"), expr.Quote("in service"))
	// Output: λ1 `in service`
}
