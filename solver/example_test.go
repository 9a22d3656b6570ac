package solver_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/tpn/tpn/solver"
)

// A Result reads what tpn prints with --format json.
func ExampleResult() {
	const printed = `{
	  "method": "simulate",
	  "measures": {
	    "util": {"value": 0.57, "low": 0.56, "high": 0.58, "status": "ok"},
	    "wait": {"value": null, "low": null, "high": null, "status": "growing"}
	  },
	  "run": {"seed": 1}
	}`
	var result solver.Result
	if err := json.Unmarshal([]byte(printed), &result); err != nil {
		log.Fatal(err)
	}
	for _, m := range result.Measures {
		if m.Status.HasValue() {
			fmt.Println(m.Name, "is", m.Value)
		} else {
			fmt.Println(m.Name, "is", m.Status)
		}
	}
	// Output:
	// util is 0.57
	// wait is growing
}
